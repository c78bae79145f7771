"""A table of numbers, held without its zeros, before it is known what kind of matrix it is."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import dropwhile
from typing import NamedTuple

from coterie.files.blocks import Grid
from coterie.files.cells import NUMBER, TOTALS, Row
from coterie.files.names import matching_pair
from coterie.files.numbers import ANSWERS, MISSING, is_nothing
from coterie.files.outline import MAX_TITLE_ROWS
from coterie.files.problems import FileError
from coterie.files.workbooks import refuse_altered

SMALL = 4  # an edge list can be as wide, so a matrix of this size needs more evidence
ONE = re.compile(r"1(?:[.,]0*)?(?:e[-+]?0+)?", re.I)
SERIAL_NAME = re.compile(
    r"(?:V|X|Var|col|Column ?|\[,?)?(\d+)(?:,?\])?", re.I
)  # as R and pandas name columns


class Line(NamedTuple):
    number: int
    first: str
    length: int
    filled: dict[int, str]  # the cells that are not zero, by position


@dataclass
class Entries:
    names: list[str]  # the row above them, if any
    lines: list[Line]
    width: int
    delimiter: str | None

    @classmethod
    def of(cls, grid: Grid, has_header: bool | None) -> "Entries":
        header, start = _find_start(grid.head, has_header)
        rows = dropwhile(lambda row: row.line < start, grid.rows())
        lines = [_line(row) for row in rows if not TOTALS.fullmatch(row.cells[0])]
        if not lines:
            raise FileError("it has no rows of numbers, as a matrix has. Leave out --layout.")
        for name in header:
            refuse_altered(name, start - 1)
        totalled = bool(header and TOTALS.fullmatch(header[-1]))
        width = max(line.length for line in lines) - totalled
        return cls(header[: len(header) - totalled], lines, width, grid.delimiter)

    @property
    def firsts(self) -> list[str]:
        return [line.first for line in self.lines]


def may_be_matrix(head: Sequence[Row]) -> bool:
    """Judged from the first rows, so that no edge list is read twice."""
    if all(len(row.cells) < 3 for row in head):
        return False
    header, start = _find_start(head, None)
    body = [row.cells for row in head if row.line >= start]
    firsts, width = {cells[0] for cells in body}, max(map(len, [header, *body]))
    if len(body) < 2 or share_of_entries([cell for cells in body for cell in cells[1:]]) < 0.9:
        return False
    is_numbered = serials(header) or serials(header[1:])
    if width <= 2 * SMALL and matching_pair(header) and firsts.isdisjoint(header) and not is_numbered:
        return False
    labelled = len(firsts) == len(body)
    if len(body) <= width + 1 or (labelled and len(firsts & set(header)) > SMALL):
        return True
    return are_binary(cell for cells in body for cell in cells[labelled:])


def is_entry(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or cell.casefold() in MISSING or cell.casefold() in ANSWERS


def share_of_entries(cells: Sequence[str]) -> float:
    """Among those that are not empty."""
    counts = Counter(filter(None, cells))
    return sum(count for cell, count in counts.items() if is_entry(cell)) / counts.total() if counts else 1


def are_binary(cells: Iterable[str]) -> bool:
    return all(ONE.fullmatch(cell) or cell.casefold() in ANSWERS or is_nothing(cell) for cell in set(cells))


def serials(names: Sequence[str]) -> list[str]:
    """The numbers in names such as V1, V2, V3, if they count up."""
    numbers = [match[1] for name in names if (match := SERIAL_NAME.fullmatch(name))]
    return numbers if any(numbers == counted_from(start, len(names)) for start in (0, 1)) else []


def counted_from(start: int, count: int) -> list[str]:
    return [str(number) for number in range(start, start + count)]


def _find_start(head: Sequence[Row], has_header: bool | None) -> tuple[list[str], int]:
    """The row of names, if there is one, and the first line of entries."""
    rows = list(head)
    while len(rows) > 1 and (rows[0].marked or (len(rows[0].cells) == 1 and len(rows[1].cells) > 2)):
        del rows[0]  # a title, or the number of nodes
    if not rows or has_header is False:
        return [], rows[0].line if rows else 0
    worded = [row for row in rows[:MAX_TITLE_ROWS] if share_of_entries(row.cells[1:]) <= 0.5]
    if worded or has_header or _numbers_are_names(rows[0].cells, [row.cells for row in rows[1:]]):
        header = worded[-1] if worded else rows[0]
        return header.cells, header.line + 1
    return [], rows[0].line


def _numbers_are_names(top: list[str], below: list[list[str]]) -> bool:
    firsts = [cells[0] for cells in below]
    if len(set(top[1:])) < len(top) - 1 or len(top) < 3:
        return False
    if top[0] == "" or (not is_entry(top[0]) and all(map(is_entry, firsts))):
        return True
    if not is_entry(top[0]):
        return False
    if len(top) > SMALL and (serials(top[1:]) or len(set(top)) == len(top) == len(below)):
        zeros = sum(is_nothing(cell) for cells in below for cell in cells)
        return top[1:] == firsts or zeros >= len(below) >= len(top)
    return len(set(top)) == len(top) and are_binary(cell for cells in below for cell in cells[1:])


def _line(row: Row) -> Line:
    refuse_altered(row.cells[0], row.line)
    nothing = set(filter(is_nothing, set(row.cells)))
    filled = {at: cell for at, cell in enumerate(row.cells) if cell not in nothing}
    return Line(row.line, row.cells[0], len(row.cells), filled)
