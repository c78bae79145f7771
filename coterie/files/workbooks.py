"""Tables in Excel workbooks."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, islice
from typing import Any

from coterie.files import limits
from coterie.files.blocks import HEAD_ROWS, Block, Grid, Portion, Table, block_of
from coterie.files.cells import BLANKS, PLAIN_COMMENT, Row, literal, unguarded
from coterie.files.names import NODE_TABLE
from coterie.files.opening import Input, check_expansion
from coterie.files.outline import MAX_TITLE_ROWS, names_columns
from coterie.files.problems import FileError, shown
from coterie.files.schemas import EDGES, NODES, Schema

ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
BLOCK_ROWS = 10_000


class Altered(str):
    """The text of a cell that may no longer be what was typed: a date, an error or a rounded number."""


def workbook_grid(source: Input, schema: Schema) -> Grid:
    reading = source.reading
    reading.refuse("a workbook", "encoding", "delimiter")
    sheet = _choose_sheet(_load(source), schema, source)

    def rows() -> Iterator[Row]:
        return _rows(sheet, reading.comments)

    def blocks(table: Table, portion: Portion) -> Iterator[Block]:
        remaining = rows()
        for number in count():
            if not (batch := list(islice(remaining, BLOCK_ROWS))):
                return
            # No delimiter can slip in a sheet, so cells beside the table are only notes.
            block = block_of(batch, table.outline, True, source.notes)
            for role in table.positions.keys() & {*schema.required, *schema.optional, "value"}:
                for line, cell in zip(block.lines, block.texts(table.positions[role]), strict=True):
                    refuse_altered(cell, line)
            if number in portion.blocks:
                yield block

    return Grid(list(islice(rows(), HEAD_ROWS)), rows, blocks)


def node_sheet(source: Input) -> str | None:
    """The sheet that lists the nodes beside a sheet of ties, as NodeXL's Vertices does."""
    filled = _filled_sheets(_load(source), NODES, source)
    titles = [
        sheet.title for sheet, head in filled.items() if NODE_TABLE.search(sheet.title) and len(head) > 1
    ]
    exact = [title for title in titles if NODE_TABLE.fullmatch(title)] or titles
    chosen = (source.reading.sheet or "").casefold()
    return str(exact[0]) if len(exact) == 1 < len(filled) and exact[0].casefold() != chosen else None


def refuse_altered(cell: str, line: int) -> None:
    if isinstance(cell, Altered):
        raise FileError(
            f"{shown(cell)} is a date, an error or a rounded number, so Excel may have changed it. "
            "Format the column as text and enter it again.",
            line,
        )


def _load(source: Input) -> Any:
    from openpyxl import load_workbook

    parts = zipfile.ZipFile(source.file).infolist()
    check_expansion(sum(part.file_size for part in parts), sum(part.compress_size for part in parts))
    with _library_errors():
        return load_workbook(source.file, read_only=True, data_only=True, keep_links=False)


def _filled_sheets(book: Any, schema: Schema, source: Input) -> dict[Any, list[Row]]:
    """The first rows of each visible sheet that is wide enough."""
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    heads = {sheet: list(islice(_rows(sheet, source.reading.comments), MAX_TITLE_ROWS)) for sheet in visible}
    return {
        sheet: head
        for sheet, head in heads.items()
        if any(len(row.cells) >= len(schema.required) for row in head)
    }


def _choose_sheet(book: Any, schema: Schema, source: Input) -> Any:
    reading = source.reading
    if reading.sheet is not None:
        chosen = [sheet for sheet in book.worksheets if sheet.title.casefold() == reading.sheet.casefold()]
    else:
        heads = _filled_sheets(book, schema, source)
        named = [
            sheet for sheet in heads if any(names_columns(row.cells, schema, reading) for row in heads[sheet])
        ]
        chosen = named or list(heads) or book.worksheets[:1]
        if schema is EDGES:
            chosen = (
                [sheet for sheet in chosen if sheet.title.casefold() == "edges"]
                or [sheet for sheet in chosen if not NODE_TABLE.search(sheet.title)]
                or chosen
            )
    if len(chosen) != 1:
        raise FileError(
            f"it has the sheets {', '.join(map(shown, book.sheetnames))}. Choose one with --sheet."
        )
    if reading.sheet is None and len(book.worksheets) > 1:
        source.notes.fact(f"Read the sheet {shown(chosen[0].title)}.")
    return chosen[0]


def _rows(sheet: Any, comments: bool | None) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly
    stored = enumerate(islice(sheet.iter_rows(), limits.SHEET_ROWS), 1)
    while True:
        with _library_errors():
            batch = [
                (line, [_text(cell) for cell in cells], line > 1 and any(map(_is_literal, cells)))
                for line, cells in islice(stored, 500)
            ]
        if not batch:
            return
        for line, cells, quoted in batch:
            while cells and not cells[-1]:
                cells.pop()
            if not cells or (comments and cells[0].startswith(("#", "%"))):
                continue
            if quoted or len(cells) > 1 or comments is False or not PLAIN_COMMENT.match(cells[0]):
                yield Row(line, cells, quoted=quoted)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e" or isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Altered(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        text = ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)
        return literal(text) if _is_literal(cell) else unguarded(text.strip(BLANKS))
    if abs(value) >= limits.SHEET_NUMBER:
        return Altered(value)
    if value != int(value):
        return str(value)
    shape = cell.number_format or ""
    return str(int(value)).zfill(0 if shape.strip("0") else len(shape))  # the format "000" shows 7 as 007


def _is_literal(cell: Any) -> bool:
    """Formatted as text and typed after an apostrophe, as Coterie writes it: a workbook's way to quote."""
    return bool(cell.value and cell.style_array.quotePrefix and cell.number_format == "@")


@contextmanager
def _library_errors() -> Iterator[None]:
    """openpyxl raises errors of many kinds on a broken workbook, and warns of styles that do not matter here."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except FileError:
        raise
    except Exception as error:
        raise FileError(
            f"it is not a readable workbook ({shown(error)}). Save it again, or as CSV."
        ) from error
