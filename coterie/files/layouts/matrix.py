"""Matrices: a row and a column for each node, or rows of one kind of node and columns of another."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from coterie.files.blocks import Grid, check_id
from coterie.files.cells import NUMBER
from coterie.files.drafts import GraphBuilder, choose_values, two_sides
from coterie.files.layouts.entries import (
    SMALL,
    Entries,
    are_binary,
    counted_from,
    is_entry,
    may_be_matrix,
    serials,
)
from coterie.files.layouts.name_column import with_names_first
from coterie.files.names import plain_name
from coterie.files.numbers import NumberColumn
from coterie.files.opening import Input
from coterie.files.problems import FileError, shown


@dataclass
class Matrix:
    source: Input
    entries: Entries
    rows: list[str]  # their ids
    columns: list[str]
    labelled: bool  # each row starts with its name
    two_mode: bool = False

    @cached_property
    def cells(self) -> dict[tuple[int, int], str]:
        """By row and column. An upper triangle that is parted by spaces has lost its indentation."""
        lengths = [line.length - self.labelled for line in self.entries.lines]
        shrinks = self.entries.delimiter == " " and lengths == [lengths[0] - at for at in range(len(lengths))]
        return {
            (row, at - self.labelled + shrinks * (len(self.columns) - lengths[row])): text
            for row, line in enumerate(self.entries.lines)
            for at, text in line.filled.items()
            if 0 <= at - self.labelled < len(self.columns)
        }

    @property
    def shape(self) -> str:
        return f"{len(self.rows):,} rows and {len(self.columns):,} columns"

    def add_to(self, draft: GraphBuilder) -> None:
        reading, notes = self.source.reading, self.source.notes
        reading.refuse("a matrix", "columns", "missing")
        for names, kind in ((self.rows, "row"), (self.columns, "column")):
            if clash := [name for name, count in Counter(names).items() if count > 1 or not name]:
                problem = f"two {kind}s are called {shown(clash[0])}" if clash[0] else f"a {kind} has no name"
                raise FileError(f"it is a matrix, but {problem}. Give each a name of its own.")
        rows, columns = (
            two_sides(self.rows, self.columns, notes) if self.two_mode else (self.rows, self.columns)
        )
        lines = [self.entries.lines[row].number for row, _ in self.cells]
        numbers = NumberColumn(0, "entry", reading.decimal, self.entries.delimiter).parse(
            [*self.cells.values()], lines
        )
        values = dict.fromkeys(choose_values(["weight"], ["weight"], reading.edge_values), numbers)
        notes.fact(f"Read it as a matrix of {self.shape}.")
        if values and (numbers != 1).any():
            notes.fact(f"Each edge's {next(iter(values))} is its entry.")
        draft.add_nodes([check_id(name, self.entries.lines[0].number) for name in (*rows, *columns)])
        draft.add_edges(
            [rows[row] for row, _ in self.cells], [columns[at] for _, at in self.cells], values, lines
        )


def recognise(grid: Grid, source: Input) -> Matrix | None:
    reading = source.reading
    stated = reading.layout in ("matrix", "two-mode-matrix")
    if reading.layout in (None, "matrix") and not reading.columns and reading.header is not False:
        grid = with_names_first(grid, source.notes)
    if not stated and (reading.layout or reading.columns or not may_be_matrix(grid.head)):
        return None
    entries = Entries.of(grid, reading.header)
    if reading.layout == "two-mode-matrix":
        return _two_mode(source, entries)
    square = _square(source, entries)
    if square and (stated or _is_evident(square)):
        return square
    rectangle = _two_mode(source, entries)
    if not stated:
        return rectangle if _is_evidently_two_mode(rectangle) else None
    if not (entries.names and rectangle.labelled and set(rectangle.rows) & set(rectangle.columns)):
        raise FileError(
            f"a matrix of {rectangle.shape} is not square. Mend it, or pass --layout two-mode-matrix."
        )
    return replace(rectangle, two_mode=False)  # some nodes have only a row, or only a column


def _square(source: Input, entries: Entries) -> Matrix | None:
    """With names on both sides, on one, or on none."""
    names, firsts, width = entries.names, entries.firsts, entries.width
    size, numeric = len(firsts), all(map(is_entry, firsts))
    if numeric and len(names) == size >= width and names[0]:
        ids = serials(names) or names
        return Matrix(source, entries, ids, ids, labelled=False)
    if numeric and not names and width == size:
        return Matrix(source, entries, counted_from(1, size), counted_from(1, size), labelled=False)
    if width > size + 1 or (len(set(firsts)) < size and (numeric or not names)):
        return None
    if not names:
        return Matrix(source, entries, firsts, firsts, labelled=True) if width >= size else None
    if len(names) != size + 1 and (len(names) != size or not names[0]):
        return None
    by_key, top = {_key(name): name for name in firsts}, names[-size:]
    matched = top if set(top) == set(firsts) else [by_key.get(_key(name), "") for name in top]
    if set(matched) != set(firsts) and 2 * len(set(top) & set(firsts)) > size:
        return None  # not another spelling of the rows' names, but other nodes
    return Matrix(source, entries, firsts, matched if set(matched) == set(firsts) else firsts, labelled=True)


def _is_evident(matrix: Matrix) -> bool:
    size, cells, entries = len(matrix.rows), matrix.cells, matrix.entries
    top = entries.names[-size:]
    same_names = matrix.labelled and {*map(_key, top)} == {*map(_key, matrix.rows)}
    if same_names and (size > SMALL or not all(map(NUMBER.fullmatch, matrix.rows))):
        return True
    if size < 3 or not cells:
        return False
    diagonal = {cells.get((at, at)) for at in range(size)}
    symmetric = all(cells.get((column, row)) == text for (row, column), text in cells.items())
    if matrix.labelled and top and not same_names and not serials(top):
        return symmetric and diagonal == {None}  # the columns' names are short for the rows'
    if are_binary(cells.values()):
        return True
    if size <= SMALL:
        return diagonal == {None} and (symmetric or len(cells) < size * (size - 1))
    may_have_labels = not matrix.labelled and len(set(entries.firsts)) == size
    return symmetric or len(diagonal) == 1 or (3 * len(cells) < 2 * size * size and not may_have_labels)


def _two_mode(source: Input, entries: Entries) -> Matrix:
    names, firsts = entries.names, entries.firsts
    labelled = not all(map(is_entry, firsts)) or names[:1] == [""]
    if len(set(firsts)) == len(firsts) > 2:
        labelled |= bool(names or serials(firsts))
    has_corner = labelled and len(names) >= entries.width
    columns = names[has_corner:] if names else counted_from(1, entries.width - labelled)
    return Matrix(
        source, entries, firsts if labelled else counted_from(1, len(firsts)), columns, labelled, True
    )


def _is_evidently_two_mode(matrix: Matrix) -> bool:
    """Zeros and ones, between named rows and named columns. What is nearly a matrix is refused."""
    rows, columns, entries = set(matrix.rows), set(matrix.columns), matrix.entries
    binary = 0 < len(matrix.cells) < len(matrix.rows) * len(matrix.columns) and are_binary(
        matrix.cells.values()
    )
    named = bool(entries.names) and matrix.labelled
    shared = rows & columns if named and rows != columns else set()
    if 2 * len(shared) > max(2, min(len(rows), len(columns))) and (
        binary or len(shared) > SMALL or not is_entry(min(shared))
    ):
        odd = min(rows ^ columns)
        raise FileError(
            f"it looks like a matrix, but {shown(odd)} has only {'a row' if odd in rows else 'a column'}. "
            "Mend that. If it is a node like the others, pass --layout matrix. If rows and columns are different "
            "things, pass --layout two-mode-matrix.",
            entries.lines[0].number,
        )
    fewest = 2 if entries.names[:1] == [""] and not is_entry(matrix.rows[0]) else 3
    if not binary or len(columns) < fewest or len(rows) < len(matrix.rows):
        return False
    if not named:
        raise FileError(
            f"it looks like a matrix of {matrix.shape}, which is not square. If rows and columns are different "
            "things, pass --layout two-mode-matrix. If it is several matrices, save each in a file of its own.",
            entries.lines[0].number,
        )
    matrix.source.notes.doubt(
        "two-mode",
        f"Its columns, such as {shown(matrix.columns[0])}, were taken for groups or events, and each became a node. "
        "Confirm that with --layout two-mode-matrix.",
    )
    return True


def _key(name: str) -> str:
    """What is left of a name when R has made a column's name of it: "Ann Lee" is Ann.Lee, and 7 is X7."""
    return re.sub(r"^x(?=\d)", "", plain_name(name))
