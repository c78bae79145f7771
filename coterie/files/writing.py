"""Tables, written in the format that their name asks for."""

import gzip
import os
import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path, PurePath
from typing import IO, Any, cast

from coterie.errors import CoterieError
from coterie.extras import require
from coterie.files.atomic import PathLike, atomic_write
from coterie.files.cells import written
from coterie.files.options import SPACES
from coterie.graph import LABEL, Graph

BATCH_ROWS = 65_536
DELIMITERS = {
    "": ",",
    ".csv": ",",
    ".tsv": "\t",
    ".tab": "\t",
    ".txt": "\t",
    ".edges": SPACES,
    ".edgelist": SPACES,
}
TABLE_SUFFIXES = (*DELIMITERS, ".parquet", ".xlsx")


def output_suffix(path: PathLike, allowed: Sequence[str] = TABLE_SUFFIXES) -> str:
    """The suffix that names the format, as in "ties.csv.gz"."""
    suffix = PurePath(PurePath(path).name.lower().removesuffix(".gz")).suffix
    if suffix not in allowed:
        choices = ", ".join(filter(None, allowed))
        raise CoterieError(f"Cannot write {path} in the format {suffix}. End its name in one of {choices}.")
    if suffix == ".parquet":
        require("pyarrow")
    return suffix


def check_output(path: PathLike, allowed: Sequence[str] = TABLE_SUFFIXES) -> None:
    """Raise before long work, not after it, if its result could not be written."""
    output_suffix(path, allowed)
    folder = Path(path).parent
    if os.fspath(path) == "-" or (Path(path).exists() and not Path(path).is_file()):
        return
    if not folder.is_dir():
        raise CoterieError(f"Cannot write {path}. Create the folder {folder} first.")
    if not os.access(folder, os.W_OK):
        raise CoterieError(
            f"Cannot write {path}. Choose another folder, or check the permissions of {folder}."
        )


@contextmanager
def open_output(path: PathLike, *, private: bool = False) -> Iterator[IO[bytes]]:
    """Standard output for "-". Otherwise an atomic file, gzipped if its name ends in .gz."""
    if os.fspath(path) == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    with atomic_write(path, private=private) as file:
        if not os.fspath(path).lower().endswith(".gz"):
            yield file
            return
        # With no name or time inside, the same rows give the same bytes.
        with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
            yield cast("IO[bytes]", packed)


def write_table(
    path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]], *, private: bool = False
) -> None:
    """Stream rows to CSV, TSV, Excel or Parquet. Text stays text in a spreadsheet, and reads back unchanged."""
    suffix = output_suffix(path)
    remaining = iter(rows)
    batches = iter(lambda: list(islice(remaining, BATCH_ROWS)), [])
    with open_output(path, private=private) as file:
        if suffix == ".parquet":
            from coterie.files.parquet import write_parquet

            write_parquet(file, header, batches)
            return
        if suffix == ".xlsx":
            from coterie.files.workbook_writing import write_workbook

            write_workbook(file, header, remaining)
            return
        delimiter = DELIMITERS[suffix]
        # Other tools read an edge list only if its header is a comment.
        file.write(
            b"# " * (delimiter == SPACES)
            + encoded(delimiter.join(written(name, delimiter) for name in header) + "\n")
        )
        for batch in batches:
            file.write(_lines(header, batch, delimiter))


def _lines(header: Sequence[str], rows: Sequence[Sequence[Any]], delimiter: str) -> bytes:
    columns = [_cells(name, [row[at] for row in rows], delimiter) for at, name in enumerate(header)]
    return encoded("\n".join(map(delimiter.join, zip(*columns, strict=True))) + "\n")


def _cells(name: str, column: Sequence[Any], delimiter: str) -> Sequence[str]:
    texts = ["" if value is None else str(value) for value in column]
    if "".join(texts).isdecimal() and name not in texts:
        return texts
    cells = {text: written(text, delimiter) for text in set(texts)}
    cells[name] = f'"{name}"'  # or the row could pass for a repeated header
    return [cells[text] for text in texts]


def node_details(graph: Graph, suffix: str) -> Mapping[str, Sequence[Any]]:
    """What a table in this format says of nodes beside their ids.

    Programs read the text formats, so those gain only labels; and they read an edge list by position, so it gains
    nothing.
    """
    labels = {LABEL: graph.node_labels} if LABEL in graph.attributes else {}
    if suffix == ".xlsx":
        return labels | {name: values for name, values in graph.attributes.items() if name != LABEL}
    return {} if DELIMITERS.get(suffix) == SPACES else labels


def id_texts(ids: Sequence[Hashable]) -> list[str]:
    """Ids as a file holds them. A networkx graph may have both 7 and "7", which a file cannot tell apart."""
    texts = [str(id_) for id_ in ids]
    if "" in texts or len(set(texts)) < len(texts):
        clash = "" if "" in texts else Counter(texts).most_common(1)[0][0]
        raise CoterieError(f"The id {clash!r} is empty, or is the text of two nodes. Rename one of them.")
    return texts


def encoded(text: str) -> bytes:
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        around = text[max(0, error.start - 20) : error.end + 20]
        raise CoterieError(
            f"{around!a} is not valid Unicode, so it cannot be written. Mend that id."
        ) from error
