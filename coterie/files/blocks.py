"""A table as its readers hand it over: some thousands of rows at a time, by column."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from coterie.files import limits
from coterie.files.cells import NUMBER, TOTALS, Quoted, Row
from coterie.files.outline import Outline
from coterie.files.problems import FileError, Notes, shown
from coterie.graph import Ints

HEAD_ROWS = 1000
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

    def ids(self, position: int, name: str | None = None) -> Cells:
        """A column of ids. With a `name`, none may be empty."""
        cells = self.column(position)
        if not isinstance(cells, np.ndarray):
            if name and "" in cells:
                raise FileError(
                    f"the {name} is missing. Fill it in, or remove the row.", self.lines[cells.index("")]
                )
            longest = max(cells, key=len, default="")
            if len(longest) > limits.MAX_ID_LENGTH:
                check_id(longest, self.lines[cells.index(longest)])
        return cells


@dataclass
class Grid:
    """Rows of cells, before anything is known of what they mean."""

    head: Sequence[Row]  # the first of them
    rows: Callable[[], Iterator[Row]]  # all of them, from the start
    blocks: Callable[["Table", Portion], Iterator[Block]]  # the fast way, for a table of known columns
    header: Row | None = None  # where the format sets it apart; `head` and `rows` then start with it
    delimiter: str | None = None
    first_comment: str = ""
    block_count: int | None = None  # where the file states it


@dataclass
class Table:
    grid: Grid
    outline: Outline
    notes: Notes
    positions: dict[str, int] = field(default_factory=dict)  # of the columns to read
    ragged: bool = False  # rows may have further cells

    def __iter__(self) -> Iterator[Block]:
        return self.blocks(Portion())

    def blocks(self, portion: Portion) -> Iterator[Block]:
        """Without a last row of totals."""
        held = None
        for block in self.grid.blocks(self, portion):
            if block.lines:
                yield from [held] if held else []
                held = block
        if held and self._ends_in_totals(held):
            self.notes.doubt("totals", f"Skipped the totals on line {held.lines[-1]}.")
            column = held.column
            held = Block(lambda position: column(position)[:-1], held.lines[:-1])
        yield from [held] if held else []

    def _ends_in_totals(self, block: Block) -> bool:
        columns = [block.column(position) for position in sorted(self.positions.values())]
        filled = [cells for cells in columns if len(cells) and cells[-1] != ""]
        if len(columns) < 2 or not filled or isinstance(filled[0], np.ndarray):
            return False
        word = filled[0][-1]
        return (
            bool(TOTALS.fullmatch(word))
            and (not isinstance(word, Quoted) or len(filled) < len(columns))
            and all(NUMBER.fullmatch(str(cells[-1])) for cells in filled[1:])
            and sum(list(cells).count(word) for cells in columns) == 1
        )

    def title(self, position: int) -> str:
        header = self.outline.header
        return f"the column {shown(header.cells[position])}" if header else f"column {position + 1}"


def check_id(id_: str, line: int) -> str:
    if len(id_) > limits.MAX_ID_LENGTH:
        raise FileError(
            f"the id {shown(id_)} is longer than the limit of {limits.MAX_ID_LENGTH:,} characters. Shorten it.",
            line,
        )
    return id_


def check_width(cells: Sequence[str], outline: Outline, line: int) -> None:
    if len(cells) > outline.width:
        raise FileError(
            f"it has {len(cells)} cells where {'the header has' if outline.header else 'most rows have'} "
            f"{outline.width}. Quote any name that holds the delimiter, pass --delimiter, or choose cells with "
            "--columns. If each row is a node and its neighbours, pass --layout lists.",
            line,
        )


def block_of(rows: Iterable[Row], outline: Outline, ragged: bool, notes: Notes) -> Block:
    """Short rows end in empty cells. Long ones are refused, unless the table may be `ragged`."""
    header = outline.header
    kept, lines = [], []
    for line, cells, marked, quoted in rows:
        if line < outline.first_line or (marked and not _is_data(Row(line, cells), outline, notes)):
            continue
        if header and cells == header.cells and quoted == header.quoted:
            notes.doubt("repeated header", f"Skipped the header where it is repeated, first on line {line}.")
            continue
        if not ragged:
            check_width(cells, outline, line)
        kept.append(cells)
        lines.append(line)
    return Block(lambda at: [cells[at] if at < len(cells) else "" for cells in kept], lines)


def _is_data(row: Row, outline: Outline, notes: Notes) -> bool:
    """Decide for a line such as "#tag,ann"."""
    start = f"starts with {shown(row.cells[0])}"
    if not (min(2, outline.width) if outline.header else outline.width) <= len(row.cells) <= outline.width:
        notes.doubt("comment", f"Line {row.line} {start} and was skipped as a comment.")
        return False
    if outline.numeric:
        raise FileError(f"it {start}: a comment or an id? Pass --comments or --no-comments.", row.line)
    notes.doubt(
        "marked id", f"Line {row.line} {start}, which was read as an id. To skip such lines, pass --comments."
    )
    return True
