"""A table as its readers hand it over: some thousands of rows at a time, by column."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from coterie.files import limits
from coterie.files.cells import Row
from coterie.files.layout import Layout
from coterie.files.problems import FileError, Notes, shown
from coterie.graph import Ints

Cells = Sequence[str] | Ints  # integers stand for their plain decimal text


class Span(NamedTuple):
    """Whole lines of a UTF-8 file, by their offsets in bytes."""

    start: int
    stop: int
    first_line: int


class Portion(NamedTuple):
    """Which rows to read, when several readers share a table."""

    blocks: range = range(sys.maxsize)
    span: Span | None = None


@dataclass
class Block:
    column: Callable[[int], Cells]  # by position, and made only when asked for
    lines: Sequence[int]

    def texts(self, position: int) -> Sequence[str]:
        cells = self.column(position)
        return list(map(str, cells.tolist())) if isinstance(cells, np.ndarray) else cells

    def ids(self, position: int, name: str) -> Cells:
        """A column in which every cell is an id."""
        cells = self.column(position)
        if not isinstance(cells, np.ndarray):
            if "" in cells:
                raise FileError(
                    f"the {name} is missing. Fill it in, or remove the row.", self.lines[cells.index("")]
                )
            longest = max(cells, key=len, default="")
            if len(longest) > limits.MAX_ID_LENGTH:
                check_id(longest, self.lines[cells.index(longest)])
        return cells


@dataclass
class Table:
    layout: Layout
    blocks: Callable[[Portion], Iterator[Block]]
    delimiter: str | None = None
    comments: Sequence[str] = ()  # those above the data
    block_count: int | None = None  # where the file states it
    positions: dict[str, int] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Block]:
        return self.blocks(Portion())

    def title(self, position: int) -> str:
        header = self.layout.header
        return f"the column {shown(header.cells[position])}" if header else f"column {position + 1}"


def check_id(id_: str, line: int) -> str:
    if len(id_) > limits.MAX_ID_LENGTH:
        raise FileError(
            f"the id {shown(id_)} is longer than the limit of {limits.MAX_ID_LENGTH:,} characters. Shorten it.",
            line,
        )
    return id_


def block_of(rows: Iterable[Row], layout: Layout, ragged: bool, notes: Notes) -> Block:
    """Short rows end in empty cells. Long ones are refused, unless the table may be `ragged`."""
    width = layout.width
    header = layout.header
    kept, lines = [], []
    for line, cells, marked, quoted in rows:
        if line < layout.first_line or (marked and not _is_data(Row(line, cells), layout, notes)):
            continue
        if header and cells == header.cells and quoted == header.quoted:
            notes.doubt("repeated header", f"Skipped the header where it is repeated, first on line {line}.")
            continue
        if len(cells) > width and not ragged:
            raise FileError(
                f"it has {len(cells)} cells where {'the header has' if header else 'most rows have'} {width}. "
                "Quote any name that holds the delimiter, pass --delimiter, or choose cells with --columns.",
                line,
            )
        kept.append(cells)
        lines.append(line)
    return Block(lambda at: [cells[at] if at < len(cells) else "" for cells in kept], lines)


def _is_data(row: Row, layout: Layout, notes: Notes) -> bool:
    """Decide for a line such as "#tag,ann"."""
    start = f"starts with {shown(row.cells[0])}"
    if not (min(2, layout.width) if layout.header else layout.width) <= len(row.cells) <= layout.width:
        notes.doubt("comment", f"Line {row.line} {start} and was skipped as a comment.")
        return False
    if layout.numeric:
        raise FileError(f"it {start}: a comment or an id? Pass --comments or --no-comments.", row.line)
    notes.doubt(
        "marked id", f"Line {row.line} {start}, which was read as an id. To skip such lines, pass --comments."
    )
    return True
