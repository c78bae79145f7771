"""The one reader of graphs."""

import os
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from coterie.errors import CoterieError
from coterie.files.atomic import PathLike
from coterie.files.drafts import GraphBuilder, Records
from coterie.files.formats import find_format, gml, markup, node_link, pajek, simple, ucinet
from coterie.files.formats.matrix_market import add_matrix
from coterie.files.layouts import decide_layout
from coterie.files.layouts.nodes import add_nodes
from coterie.files.layouts.refusals import NodeTableError
from coterie.files.names import NODE_TABLE
from coterie.files.opening import Input, archived_files, is_data_file, open_input
from coterie.files.options import TABLE_FORMATS, Reading
from coterie.files.problems import FileError, Notes
from coterie.files.workbooks import node_sheet
from coterie.graph import Graph

RECORD_READERS = {
    "graphml": markup.read_graphml,
    "gexf": markup.read_gexf,
    "gml": gml.read_gml,
    "pajek": pajek.read_pajek,
    "dl": ucinet.read_dl,
    "json": node_link.read_json,
    "gdf": simple.read_gdf,
    "sif": simple.read_sif,
    "tgf": simple.read_tgf,
    "metis": simple.read_metis,
}
OF_SEVERAL_NETWORKS = ("pajek", "dl")
TABLE_OPTIONS = ("delimiter", "header", "columns", "decimal", "comments", "layout", "missing")


class Part(NamedTuple):
    path: PathLike
    reading: Reading


def read_graph(path: PathLike, **options: Any) -> Graph:
    """A graph file; or a folder, archive or workbook that holds ties, perhaps in parts, and a table of nodes."""
    notes, draft = Notes(), GraphBuilder()
    tie_parts, node_parts = find_parts(path, Reading.of(options))
    if len(tie_parts) > 1:
        notes.fact(f"Read its {len(tie_parts):,} files as one graph.")
    for part in tie_parts:
        with open_input(*part, notes) as source:
            format = find_format(source)
            if format in TABLE_FORMATS:
                decide_layout(source).add_to(draft)
                if format == "xlsx" and (sheet := node_sheet(source)):
                    add_nodes(replace(source, reading=Reading(sheet=sheet)), draft)
            elif format == "mtx":
                source.reading.refuse("a matrix", *TABLE_OPTIONS, "sheet")
                add_matrix(source, draft)
            else:
                read_records(source).add_to(draft, source.reading.edge_values, notes)
    for part in node_parts:
        with open_input(*part, notes) as source:
            add_nodes(source, draft)
    graph = draft.finish(notes)
    notes.report("standard input" if os.fspath(path) == "-" else os.fspath(path))
    return graph


def find_parts(path: PathLike, reading: Reading) -> tuple[list[Part], list[Part]]:
    """The files of ties, and those of nodes."""
    folder, for_nodes = Path(path), Reading(encoding=reading.encoding)
    if not folder.is_dir():
        members = archived_files(path) if reading.sheet is None else []
        nodes = [name for name in members if NODE_TABLE.search(PurePath(name).stem)]
        if len(members) != 2 or len(nodes) != 1:
            return [Part(path, reading)], []
        members.remove(nodes[0])
        return [Part(path, replace(reading, sheet=members[0]))], [
            Part(path, replace(for_nodes, sheet=nodes[0]))
        ]
    if (folder / "edges.csv").exists():
        listed = [folder / "nodes.csv"] if (folder / "nodes.csv").is_file() else []
        return [Part(folder / "edges.csv", reading)], [Part(file, for_nodes) for file in listed]
    files = sorted(file for file in folder.iterdir() if is_data_file(file.name) and file.stat().st_size)
    listed = [file for file in files if file.is_file() and NODE_TABLE.search(file.stem)]
    if len(files) == 2 and len(listed) != 1:
        listed = [file for file in files if file.is_file() and _describes_nodes(file, for_nodes)]
    ties = [file for file in files if file not in listed]
    if (
        len({file.suffix for file in ties}) != 1
        or not all(file.is_file() for file in ties)
        or len(listed) > 1
    ):
        raise CoterieError(
            f"{path} is a folder with neither one table of ties, perhaps beside one of nodes, nor the parts of one "
            "table. Name the graph's file."
        )
    return [Part(file, reading) for file in ties], [Part(file, for_nodes) for file in listed]


def _describes_nodes(path: Path, reading: Reading) -> bool:
    with open_input(path, reading, Notes()) as source:
        try:
            decide_layout(source)
        except FileError as error:
            return isinstance(error, NodeTableError)
    return False


def read_records(source: Input) -> Records:
    format = find_format(source)
    if format not in RECORD_READERS:
        raise FileError(
            f"{format} is not the format of this kind of input. Check the file, or pass --format."
        )
    source.reading.refuse(
        f"a {format} file", *TABLE_OPTIONS, *["sheet"] * (format not in OF_SEVERAL_NETWORKS)
    )
    return RECORD_READERS[format](source)
