"""The one way into a table, whatever its format."""

import unicodedata
from collections.abc import Sequence
from typing import Any

from coterie.files.atomic import PathLike
from coterie.files.blocks import Table
from coterie.files.delimited import delimited_table
from coterie.files.formats import TABLE_FORMATS, find_format
from coterie.files.layout import choose_columns
from coterie.files.opening import Input, open_input
from coterie.files.options import Reading
from coterie.files.parquet import parquet_table
from coterie.files.problems import FileError, counted, shown
from coterie.files.schemas import Schema
from coterie.files.workbooks import workbook_table


def open_table(source: Input, schema: Schema) -> Table:
    format = find_format(source)
    if format not in TABLE_FORMATS:
        raise FileError(f"it is a {format} file. A table of {', '.join(schema.required)} is needed.")
    if format == "parquet":
        table = parquet_table(source)
    else:
        table = (workbook_table if format == "xlsx" else delimited_table)(source, schema)
    layout = table.layout
    if layout.width < len(schema.required):
        row = layout.header or layout.example
        raise FileError(
            f"{shown(' '.join(row.cells)) if row else 'it'} has {counted(layout.width, 'column')}, but "
            f"{', '.join(schema.required)} are needed. If they are there, pass --delimiter.",
            row.line if row else None,
        )
    table.positions = choose_columns(layout, schema, source.reading)
    return table


def refuse_unnamed_columns(table: Table, source: Input, schema: Schema, advice: str = "") -> None:
    """Without a header or --columns, nothing says which of too many columns are meant."""
    layout = table.layout
    if (
        layout.example
        and not layout.header
        and not source.reading.columns
        and layout.width > len(schema.required)
    ):
        raise FileError(
            f"it has {layout.width} columns and no header. Say which hold {', '.join(schema.required)} "
            f"with --columns{advice}.",
            layout.example.line,
        )


def read_table(path: PathLike, columns: Sequence[str], **options: Any) -> list[tuple[str, ...]]:
    """The rows of a table of ids, such as a mapping: its `columns` in that order, with no cell empty."""
    schema = Schema(dict.fromkeys(columns, ()))
    with open_input(path, Reading.of(options)) as source:
        return rows_of_ids(source, schema)


def rows_of_ids(source: Input, schema: Schema) -> list[tuple[str, ...]]:
    source.reading.refuse("a table of ids", "edge_values", "decimal")
    table = open_table(source, schema)
    refuse_unnamed_columns(table, source, schema)
    rows: list[tuple[str, ...]] = []
    for block in table:
        columns = [block.ids(table.positions[name], name) for name in schema.required]
        rows += zip(
            *([unicodedata.normalize("NFC", str(id_)) for id_ in ids] for ids in columns), strict=True
        )
    return rows
