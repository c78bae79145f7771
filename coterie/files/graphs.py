"""The one reader of graphs."""

import os
from pathlib import Path
from typing import Any

from coterie.errors import CoterieError
from coterie.files.atomic import PathLike
from coterie.files.drafts import GraphBuilder, Records
from coterie.files.edges import EdgeTable
from coterie.files.formats import TABLE_FORMATS, find_format
from coterie.files.gml import read_gml
from coterie.files.markup import read_gexf, read_graphml
from coterie.files.matrix_market import add_matrix
from coterie.files.opening import Input, open_input
from coterie.files.options import Reading
from coterie.files.pajek import read_pajek
from coterie.files.problems import FileError, Notes
from coterie.files.schemas import NODES
from coterie.files.tables import open_table
from coterie.graph import Graph

RECORD_READERS = {"graphml": read_graphml, "gexf": read_gexf, "gml": read_gml, "pajek": read_pajek}
TABLE_OPTIONS = ("delimiter", "header", "columns", "decimal", "comments")


def read_graph(path: PathLike, **options: Any) -> Graph:
    """A graph file, or a folder: a release, or the parts of one edge table."""
    reading, notes, draft = Reading.of(options), Notes(), GraphBuilder()
    parts = edge_files(path)
    if len(parts) > 1:
        notes.fact(f"Read its {len(parts):,} files as one graph.")
    for part in parts:
        with open_input(part, reading, notes) as source:
            format = find_format(source)
            if format in TABLE_FORMATS:
                EdgeTable(source).add_to(draft)
            elif format == "mtx":
                reading.refuse("a matrix", *TABLE_OPTIONS)
                add_matrix(source, draft)
            else:
                read_records(source).add_to(draft, reading.edge_values, notes)
    if nodes := node_file(path):
        add_listed_nodes(nodes, draft, notes)
    graph = draft.finish(notes)
    notes.report("standard input" if os.fspath(path) == "-" else os.fspath(path))
    return graph


def edge_files(path: PathLike) -> list[PathLike]:
    folder = Path(path)
    if not folder.is_dir():
        return [path]
    if (folder / "edges.csv").exists():
        return [folder / "edges.csv"]
    # Spark and Dask leave markers such as _SUCCESS, and empty files, beside the parts.
    parts = sorted(
        file for file in folder.iterdir() if not file.name.startswith((".", "_")) and file.stat().st_size
    )
    if not parts or len({part.suffix for part in parts}) > 1 or not all(part.is_file() for part in parts):
        raise CoterieError(
            f"{path} is a folder with neither an edges.csv nor the parts of one table. Name the graph's file."
        )
    return list(parts)


def node_file(path: PathLike) -> Path | None:
    """Where a release lists its nodes, the lone ones too."""
    folder = Path(path)
    return (
        folder / "nodes.csv"
        if all((folder / name).is_file() for name in ("nodes.csv", "edges.csv"))
        else None
    )


def add_listed_nodes(path: PathLike, draft: GraphBuilder, notes: Notes) -> None:
    with open_input(path, Reading(), notes) as source:
        table = open_table(source, NODES)
        for block in table:
            ids = block.ids(table.positions["node"], "node")
            draft.add_nodes(ids)
            for at, name in enumerate(table.layout.header.cells if table.layout.header else ()):
                if name and at != table.positions["node"]:
                    for id_, text in zip(map(str, ids), block.texts(at), strict=True):
                        draft.attributes.setdefault(id_, {})[name] = text


def read_records(source: Input) -> Records:
    format = find_format(source)
    if format not in RECORD_READERS:
        raise FileError(
            f"{format} is not the format of this kind of input. Check the file, or pass --format."
        )
    source.reading.refuse(f"a {format} file", *TABLE_OPTIONS)
    return RECORD_READERS[format](source)
