"""Tables in Parquet."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from coterie.extras import require
from coterie.files.blocks import HEAD_ROWS, Block, Cells, Grid, Portion, Table
from coterie.files.cells import Row, literal
from coterie.files.opening import Input, check_expansion
from coterie.files.problems import FileError, shown

BLOCK_ROWS = 65_536


def parquet_grid(source: Input) -> Grid:
    source.reading.refuse("Parquet", "encoding", "delimiter", "header", "comments")
    size = source.file.seek(0, os.SEEK_END)
    with _library_errors():
        file = require("pyarrow.parquet").ParquetFile(source.file)
    groups = [file.metadata.row_group(group) for group in range(file.num_row_groups)]
    check_expansion(sum(max(group.total_byte_size, group.num_rows) for group in groups), size)
    names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]

    header = Row(0, names)

    def rows() -> Iterator[Row]:
        yield header
        line = 1
        with _library_errors():
            for batch in file.iter_batches(HEAD_ROWS, columns=names, use_threads=False):
                for cells in zip(*map(_texts, batch.columns), strict=True):
                    yield Row(line, list(cells))
                    line += 1

    def blocks(table: Table, portion: Portion) -> Iterator[Block]:
        used = {names[position] for position in table.positions.values()}
        line, number = 1, 0
        for index, group in enumerate(groups):
            starts = range(0, group.num_rows, BLOCK_ROWS)
            if any(number + offset in portion.blocks for offset in range(len(starts))):
                with _library_errors():
                    batches = file.iter_batches(BLOCK_ROWS, [index], sorted(used), use_threads=False)
                    for offset, batch in enumerate(batches):
                        if number + offset in portion.blocks:
                            first = line + starts[offset]
                            columns = [
                                _cells(batch.column(name), name) if name in used else () for name in names
                            ]
                            yield Block(columns.__getitem__, range(first, first + batch.num_rows))
            line, number = line + group.num_rows, number + len(starts)

    count = sum(-(-group.num_rows // BLOCK_ROWS) for group in groups)
    return Grid(list(islice(rows(), HEAD_ROWS)), rows, blocks, header, block_count=count)


def write_parquet(file: IO[bytes], header: Sequence[str], batches: Iterable[Sequence[Sequence[Any]]]) -> None:
    """Columns take the types of the first batch of rows."""
    arrow, parquet = require("pyarrow"), require("pyarrow.parquet")
    tables = (arrow.table(list(map(list, zip(*rows, strict=True))), names=list(header)) for rows in batches)
    first = next(tables, None)
    if first is None:
        first = arrow.table([arrow.array([], arrow.string()) for _ in header], names=list(header))
    schema = arrow.schema(
        field.with_type(arrow.string()) if arrow.types.is_null(field.type) else field
        for field in first.schema
    )
    with parquet.ParquetWriter(file, schema) as writer:
        writer.write_table(first.cast(schema))
        for table in tables:
            writer.write_table(table.cast(schema))


def _cells(column: Any, name: str) -> Cells:
    arrow = require("pyarrow")
    if arrow.types.is_integer(column.type) and not column.null_count:
        values = column.to_numpy()
        if len(values) and values.min() >= 0 and values.max() < 10**18:
            return values.astype("int64")  # type: ignore[no-any-return]
    if arrow.types.is_nested(column.type):
        raise FileError(f"the column {shown(name)} holds lists or records. Choose others with --columns.")
    return _texts(column)


def _texts(column: Any) -> list[str]:
    """Parquet has a null of its own, so all text is literal."""
    arrow = require("pyarrow")
    try:
        return [literal(cell or "") for cell in column.cast(arrow.string()).to_pylist()]
    except (arrow.ArrowNotImplementedError, arrow.ArrowInvalid):  # lists, records or bytes
        return ["" if cell is None else str(cell) for cell in column.to_pylist()]


@contextmanager
def _library_errors() -> Iterator[None]:
    try:
        yield
    except (require("pyarrow").ArrowException, OSError, UnicodeError) as error:
        raise FileError(f"it is not readable as Parquet ({shown(error)}). Write it again.") from error
