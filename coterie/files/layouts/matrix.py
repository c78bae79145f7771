"""Matrices: a row and a column for each node, or rows of one kind of node and columns of another."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import dropwhile
from typing import NamedTuple

from coterie.files.blocks import Grid, check_id
from coterie.files.cells import NUMBER, TOTALS, Row
from coterie.files.drafts import GraphBuilder, choose_values, two_sides
from coterie.files.names import matching_pair, plain_name
from coterie.files.numbers import ANSWERS, MISSING, NumberColumn, is_nothing
from coterie.files.opening import Input
from coterie.files.outline import MAX_TITLE_ROWS
from coterie.files.problems import FileError, shown
from coterie.files.workbooks import refuse_altered

SMALL = 4  # an edge list can be as wide, so a matrix of this size needs more evidence
ONES = {"1", "1.0", "1,0", *(word for word, value in ANSWERS.items() if value)}
SERIAL_NAME = re.compile(
    r"(?:V|X|Var|col|Column ?)?(\d+)|\[,?(\d+),?\]", re.I
)  # as R and pandas name columns


class Line(NamedTuple):
    """A row, without its zeros."""

    number: int
    first: str
    length: int
    entries: dict[int, str]  # by position, the first cell too


@dataclass
class Matrix:
    source: Input
    delimiter: str | None
    lines: list[Line]
    rows: Sequence[str]  # their ids
    columns: Sequence[str]
    labelled: bool  # each row starts with its name
    two_mode: bool = False

    def entries(self) -> dict[tuple[int, int], str]:
        """By row and column. An upper triangle that is parted by spaces has lost its indentation."""
        lengths = [line.length - self.labelled for line in self.lines]
        shrinks = self.delimiter == " " and lengths == list(range(lengths[0], lengths[0] - len(lengths), -1))
        return {
            (row, at - self.labelled + shrinks * (len(self.columns) - lengths[row])): text
            for row, line in enumerate(self.lines)
            for at, text in line.entries.items()
            if self.labelled <= at < len(self.columns) + self.labelled
        }

    def add_to(self, draft: GraphBuilder) -> None:
        reading, notes = self.source.reading, self.source.notes
        reading.refuse("a matrix", "columns", "missing")
        rows, columns = self.rows, self.columns
        for names, kind in ((rows, "row"), (columns, "column")):
            if "" in names or len(set(names)) < len(names):
                twice = "" if "" in names else next(name for name in names if names.count(name) > 1)
                raise FileError(
                    f"each {kind} of a matrix needs a name of its own, unlike {shown(twice)}. Mend it."
                )
        if self.two_mode:
            rows, columns = two_sides(rows, columns, notes)
        entries = self.entries()
        lines = [self.lines[row].number for row, _ in entries]
        numbers = NumberColumn(0, "entry", reading.decimal, self.delimiter).parse(
            list(entries.values()), lines
        )
        values = dict.fromkeys(choose_values(["weight"], ["weight"], reading.edge_values), numbers)
        notes.fact(f"Read it as a matrix of {len(rows):,} rows and {len(columns):,} columns.")
        if values and (numbers != 1).any():
            notes.fact(f"Each edge's {next(iter(values))} is its entry.")
        draft.add_nodes([check_id(name, self.lines[0].number) for name in (*rows, *columns)])
        draft.add_edges([rows[row] for row, _ in entries], [columns[at] for _, at in entries], values, lines)


def recognise(grid: Grid, source: Input) -> Matrix | None:
    reading = source.reading
    stated = reading.layout in ("matrix", "two-mode-matrix")
    if not stated and (reading.layout or reading.columns or not _may_be_matrix(grid.head)):
        return None
    header, start = _find_start(grid.head, reading.header)
    rows = dropwhile(lambda row: row.line < start, grid.rows())
    lines = [_line(row) for row in rows if not TOTALS.fullmatch(row.cells[0])]
    if not lines:
        raise FileError("it has no rows of numbers, as a matrix has. Leave out --layout.")
    names = [] if header is None else list(header.cells)
    for name in names:
        refuse_altered(name, start - 1)
    totalled = bool(names and TOTALS.fullmatch(names[-1]))
    if totalled:
        names.pop()
    width = max(line.length for line in lines) - totalled
    if reading.layout != "two-mode-matrix":
        for matrix in _square_readings(source, grid, names, lines, width):
            if stated or _is_evident(matrix, names):
                return matrix
    return _rectangle(source, grid, names, lines, width)


def _may_be_matrix(head: Sequence[Row]) -> bool:
    """Judged from the first rows, so that no edge list is read twice."""
    if all(len(row.cells) < 3 for row in head):
        return False
    header, start = _find_start(head, None)
    body = [row.cells for row in head if row.line >= start]
    width = max(map(len, [*body, header.cells if header else []]))
    if len(body) < 2 - (width > 1000) or (
        header and width <= 2 * SMALL and matching_pair(header.cells) and _names_ends(header, body)
    ):
        return False
    firsts = {cells[0] for cells in body}
    if len(body) <= width + 1 or (
        header and len(firsts) == len(body) and len(firsts & set(header.cells)) > SMALL
    ):
        return True
    return _are_binary(cell for cells in body for cell in cells[len(firsts) == len(body) :])


def _names_ends(header: Row, body: Sequence[Sequence[str]]) -> bool:
    """As "from,to,weight" does, and unlike "V1,V2,V3" over zeros and ones."""
    return not all(SERIAL_NAME.fullmatch(name) for name in header.cells[1:]) and not (
        {cells[0] for cells in body} & set(header.cells)
    )


def _find_start(head: Sequence[Row], has_header: bool | None) -> tuple[Row | None, int]:
    """The row of names, if there is one, and the first line of entries."""
    rows = list(head)
    while len(rows) > 1 and (rows[0].marked or (len(rows[0].cells) == 1 and len(rows[1].cells) > 2)):
        del rows[0]  # a title, or the number of nodes
    worded = [at for at, row in enumerate(rows[:MAX_TITLE_ROWS]) if not all(map(_is_entry, row.cells[1:]))]
    if not rows or has_header is False:
        return None, rows[0].line if rows else 0
    at = worded[-1] if worded else 0
    first = rows[at].cells
    counts_up = len(set(first)) == len(first) > 2 and _are_binary(
        cell for row in rows[1:] for cell in row.cells[1:]
    )
    names_rows = len(rows) > SMALL and first[1 - len(rows) :] == [row.cells[0] for row in rows[1:]]
    if (
        worded
        or has_header
        or (first[0] == "" and len(set(first)) == len(first))
        or counts_up
        or names_rows
        or (_are_serial(first) and len(first) > SMALL)
    ):
        return rows[at], rows[at].line + 1
    return None, rows[0].line


def _line(row: Row) -> Line:
    nothing = set(filter(is_nothing, set(row.cells)))
    refuse_altered(row.cells[0], row.line)
    return Line(
        row.line,
        row.cells[0],
        len(row.cells),
        {at: cell for at, cell in enumerate(row.cells) if cell not in nothing},
    )


def _square_readings(
    source: Input, grid: Grid, names: list[str], lines: list[Line], width: int
) -> Iterable[Matrix]:
    """The ways in which it is square: with names on both sides, on one, or on none."""
    size, firsts = len(lines), [line.first for line in lines]
    labelled = len(set(firsts)) == size and "" not in firsts
    if (
        labelled
        and width <= size + 1
        and len(names) in (size, size + 1)
        and (len(names) > size or width > size or not all(map(_is_entry, firsts)))
    ):
        by_key = {_key(name): name for name in firsts}
        top = names[-size:]
        matched = top if set(top) == set(firsts) else [by_key.get(_key(name), "") for name in top]
        yield Matrix(
            source, grid.delimiter, lines, firsts, matched if set(matched) == set(firsts) else firsts, True
        )
    elif len(names) == size >= width and all(map(_is_entry, firsts)):
        serial = [SERIAL_NAME.fullmatch(name) for name in names]
        ids = [match[1] or match[2] for match in serial if match] if _are_serial(names) else names
        yield Matrix(source, grid.delimiter, lines, ids, ids, False)
    elif not names:
        if width == size and all(map(_is_entry, firsts)):
            numbers = [str(number) for number in range(1, size + 1)]
            yield Matrix(source, grid.delimiter, lines, numbers, numbers, False)
        elif labelled and width in (size, size + 1):
            yield Matrix(source, grid.delimiter, lines, firsts, firsts, True)


def _is_evident(matrix: Matrix, names: list[str]) -> bool:
    size, entries = len(matrix.rows), matrix.entries()
    if not all(map(_is_entry, set(entries.values()))):
        return False
    top = names[-size:]
    same_names = matrix.labelled and {*map(_key, top)} == {*map(_key, matrix.rows)}
    if same_names and (size > SMALL or not all(map(NUMBER.fullmatch, matrix.rows))):
        return True
    diagonal = {entries.get((at, at)) for at in range(size)}
    symmetric = all(entries.get((column, row)) == text for (row, column), text in entries.items())
    binary = _are_binary(entries.values())
    if matrix.labelled and names and not same_names and not _are_serial(top):
        return size > 2 and symmetric and diagonal == {None}  # the columns' names are short for the rows'
    if size <= SMALL:
        has_zeros = size * size - len(entries) > size or symmetric
        return size > 2 and (binary or (diagonal == {None} and has_zeros))
    return binary or symmetric or len(diagonal) == 1 or 3 * len(entries) < 2 * size * size


def _rectangle(source: Input, grid: Grid, names: list[str], lines: list[Line], width: int) -> Matrix | None:
    layout, firsts = source.reading.layout, [line.first for line in lines]
    labelled = len(set(firsts)) == len(firsts) > 2 or not all(map(_is_entry, firsts))
    if not names and labelled and all(map(_is_entry, firsts)):
        labelled = _are_serial(firsts)
    numbers = [str(number) for number in range(1, max(width, len(lines)) + 1)]
    columns = names[labelled and len(names) >= width :] if names else numbers[: width - labelled]
    matrix = Matrix(
        source, grid.delimiter, lines, firsts if labelled else numbers[: len(lines)], columns, labelled, True
    )
    shape = f"{len(lines):,} rows and {len(columns):,} columns"
    if layout == "two-mode-matrix":
        return matrix
    if layout == "matrix":
        if not (names and labelled and set(firsts) & set(columns)):
            raise FileError(f"a matrix of {shape} is not square. Mend it, or pass --layout two-mode-matrix.")
        matrix.two_mode = False
        return matrix
    entries = matrix.entries()
    binary = bool(entries) and _are_binary(entries.values()) and len(entries) < len(lines) * len(columns)
    shared = set(firsts) & set(columns) if names and labelled else set()
    worded = not all(map(NUMBER.fullmatch, shared))
    if (
        len(shared) > 1
        and 2 * len(shared) > min(len(firsts), len(columns))
        and (worded or binary)
        and set(firsts) != set(columns)
    ):
        odd = min(set(firsts) ^ set(columns))
        raise FileError(
            f"it looks like a matrix, but {shown(odd)} has "
            f"{'a row and no column' if odd in firsts else 'a column and no row'}. "
            "Mend that. If it is a node like the others, pass --layout matrix; "
            "if rows and columns are different things, "
            "--layout two-mode-matrix.",
            lines[0].number,
        )
    if not binary or len(columns) < 3 - (names[:1] == [""] and not all(map(_is_entry, firsts))):
        return None
    if names and labelled and len(set(firsts)) == len(firsts):
        source.notes.doubt(
            "two-mode",
            f"Its columns, such as {shown(columns[0])}, were taken for groups or events, and each became a node. "
            "Confirm that with --layout two-mode-matrix.",
        )
        return matrix
    if labelled and len(set(firsts)) < len(firsts):
        return None
    raise FileError(
        f"it looks like a matrix of {shape}, which is not square. If rows and columns are different things, pass "
        "--layout two-mode-matrix. If it is several matrices, save each in a file of its own.",
        lines[0].number,
    )


def _is_entry(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or cell.casefold() in MISSING or cell.casefold() in ANSWERS


def _are_binary(cells: Iterable[str]) -> bool:
    return all(cell.casefold() in ONES or is_nothing(cell) for cell in set(cells))


def _are_serial(names: Sequence[str]) -> bool:
    numbers = [(match[1] or match[2]) if (match := SERIAL_NAME.fullmatch(name)) else None for name in names]
    return any(numbers == [str(at) for at in range(start, start + len(names))] for start in (0, 1))


def _key(name: str) -> str:
    """What is left of a name when R has made a column's name of it: "Ann Lee" is Ann.Lee, and 7 is X7."""
    return re.sub(r"^x(?=\d)", "", plain_name(name))
