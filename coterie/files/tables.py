"""The one way into a table, whatever its format."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from coterie.files.atomic import PathLike
from coterie.files.blocks import Grid, Table
from coterie.files.delimited import delimited_grid
from coterie.files.formats import find_format
from coterie.files.opening import Input, open_input
from coterie.files.options import TABLE_FORMATS, Reading
from coterie.files.outline import choose_columns, find_outline
from coterie.files.parquet import parquet_grid
from coterie.files.problems import FileError, counted, shown
from coterie.files.schemas import Schema
from coterie.files.workbooks import workbook_grid


def open_grid(source: Input, schema: Schema) -> Grid:
    """The `schema` helps to choose the delimiter or the sheet."""
    format = find_format(source)
    if format not in TABLE_FORMATS:
        raise FileError(f"it is a {format} file. A table of {', '.join(schema.required)} is needed.")
    if format == "xlsx":
        return workbook_grid(source, schema)
    source.reading.refuse("a file of one table", "sheet")
    return parquet_grid(source) if format == "parquet" else delimited_grid(source, schema)


def outlined(grid: Grid, source: Input, schema: Schema) -> Table:
    """With its title and header found, and no columns chosen yet."""
    reading = replace(source.reading, header=True) if grid.header else source.reading
    outline = find_outline(
        grid.head[:1] if grid.block_count is not None else grid.head, schema, reading, source.notes
    )
    return Table(grid, outline, source.notes, ragged=reading.columns is not None)


def open_table(source: Input, schema: Schema) -> Table:
    table = outlined(open_grid(source, schema), source, schema)
    refuse_too_few_columns(table, schema)
    table.positions = choose_columns(table.outline, schema, source.reading)
    return table


def refuse_too_few_columns(table: Table, schema: Schema) -> None:
    outline = table.outline
    if outline.width < len(schema.required):
        row = outline.header or outline.example
        raise FileError(
            f"{shown(' '.join(row.cells)) if row else 'it'} has {counted(outline.width, 'column')}, but "
            f"{', '.join(schema.required)} are needed. If they are there, pass --delimiter.",
            row.line if row else None,
        )


def refuse_unnamed_columns(table: Table, source: Input, schema: Schema, advice: str = "") -> None:
    """Without a header or --columns, nothing says which of too many columns are meant."""
    outline = table.outline
    if (
        outline.example
        and not outline.header
        and not source.reading.columns
        and outline.width > len(schema.required)
    ):
        raise FileError(
            f"it has {outline.width} columns and no header. Say which hold {', '.join(schema.required)} "
            f"with --columns{advice}.",
            outline.example.line,
        )


def read_table(path: PathLike, columns: Sequence[str], **options: Any) -> list[tuple[str, ...]]:
    """The rows of a table of ids, such as a mapping: its `columns` in that order, with no cell empty."""
    schema = Schema(dict.fromkeys(columns, ()))
    with open_input(path, Reading.of(options)) as source:
        return rows_of_ids(source, schema)


def rows_of_ids(source: Input, schema: Schema) -> list[tuple[str, ...]]:
    source.reading.refuse("a table of ids", "edge_values", "decimal", "layout", "missing")
    table = open_table(source, schema)
    refuse_unnamed_columns(table, source, schema)
    rows: list[tuple[str, ...]] = []
    for block in table:
        columns = [block.ids(table.positions[name], name) for name in schema.required]
        rows += zip(
            *([unicodedata.normalize("NFC", str(id_)) for id_ in ids] for ids in columns), strict=True
        )
    return rows
