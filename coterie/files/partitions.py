"""Partitions: a table of node and community, a community on each line, or a graph file's attribute."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from coterie.files.atomic import PathLike
from coterie.files.blocks import check_id
from coterie.files.cells import MISSING_MARKS, NUMBER, Splitter
from coterie.files.formats import find_format
from coterie.files.graphs import read_records
from coterie.files.numbering import Numbering, note_lookalikes
from coterie.files.opening import Input, open_input
from coterie.files.options import DELIMITER_NAMES, SPACES, TABLE_FORMATS, Reading
from coterie.files.problems import FileError, Notes, counted, shown
from coterie.files.schemas import MEMBERSHIPS, Schema
from coterie.files.tables import open_table, refuse_unnamed_columns
from coterie.files.text import line_blocks
from coterie.graph import Graph, Ints
from coterie.partition import Partition

COMMUNITY_NUMBER = re.compile(r"0|[1-9][0-9]{0,6}")  # small enough to index an array
NO_COMMUNITY = ("", "-1")


def read_partition(
    path: PathLike, graph: Graph | None = None, keep_numbers: bool = False, **options: Any
) -> Partition:
    """With a `graph`, the result is over its nodes. A node's first community in the file is its main one."""
    with open_input(path, Reading.of(options)) as source:
        source.reading.refuse("a partition", "edge_values", "decimal", "layout", "missing")
        format = find_format(source)
        reader = _from_table if format in TABLE_FORMATS else _from_lines if format == "cmty" else _from_graph
        members, names = reader(source)
        if all(map(NUMBER.fullmatch, set(names) - MISSING_MARKS - {""})):  # or NA could be a region
            names = ["" if name in MISSING_MARKS else name for name in names]
        numbering = Numbering()
        ids, (nodes,) = numbering.finish([numbering.keys(members)])
        placed = np.array([name not in NO_COMMUNITY for name in names], np.bool_)
        numbering = Numbering()
        labels, (communities,) = numbering.finish(
            [numbering.keys([name for name in names if name not in NO_COMMUNITY])]
        )
        note_lookalikes(labels, source.notes)
        if not labels:
            source.notes.doubt("empty", "It puts no node in a community.")
        nodes, kept = nodes[placed], labels if keep_numbers else None
        if graph is None:
            note_lookalikes(ids, source.notes)
            return partition_of(ids, nodes, communities, kept)
        return partition_of(graph.ids, match_ids(ids, graph, source.notes)[nodes], communities, kept)


def partition_of(
    ids: Sequence[Hashable], nodes: Ints, communities: Ints, names: Sequence[Hashable] | None = None
) -> Partition:
    """From memberships, the main one of each node first. Those of the node -1 are dropped.

    Communities are numbered without gaps, unless their `names` are given and are numbers already.
    """
    nodes, communities = nodes[nodes >= 0], communities[nodes >= 0]
    if names and all(COMMUNITY_NUMBER.fullmatch(str(name)) for name in names):
        communities = np.array([int(str(name)) for name in names])[communities]
    else:
        communities = np.unique(communities, return_inverse=True)[1]
    rows = np.sort(np.unique(nodes.astype(np.int64) << 32 | communities, return_index=True)[1])
    main = rows[np.unique(nodes[rows], return_index=True)[1]]
    labels = np.full(len(ids), -1, np.int32)
    labels[nodes[main]] = communities[main]
    further = np.setdiff1d(rows, main, assume_unique=True)
    overlaps = np.column_stack([nodes[further], communities[further]]).astype(np.int32)
    return Partition(ids, labels, overlaps if len(further) else None)


def match_ids(ids: Sequence[Hashable], graph: Graph, notes: Notes) -> Ints:
    """The graph's node for each id, or -1. A file's "7" names a networkx graph's 7."""
    exact = {id_: node for node, id_ in enumerate(graph.ids)}
    found = [exact.get(id_, -1) for id_ in ids]
    if -1 in found:
        by_text = {_text(id_): node for id_, node in exact.items()}
        found = [
            by_text.get(_text(id_), -1) if node < 0 else node for id_, node in zip(ids, found, strict=True)
        ]
    if strangers := found.count(-1):
        example = shown(ids[found.index(-1)])
        if strangers == len(ids):
            theirs = f", whose ids are like {shown(graph.ids[0])}" if graph.node_count else ""
            raise FileError(
                f"none of its nodes, such as {example}, is in the graph{theirs}. Use the same ids."
            )
        notes.doubt(
            "strangers", f"Left out {counted(strangers, 'node')} that the graph lacks, such as {example}."
        )
    return np.array(found, np.int64)


def _text(id_: Hashable) -> str:
    return unicodedata.normalize("NFC", str(id_))


def _from_table(source: Input) -> tuple[list[str], list[str]]:
    table = open_table(source, MEMBERSHIPS)
    refuse_unnamed_columns(table, source, MEMBERSHIPS, ". If each line is a community, pass --format cmty")
    members: list[str] = []
    names: list[str] = []
    for block in table:
        members += map(str, block.ids(table.positions["node"], "node"))
        names += block.texts(table.positions["community"])
    first = table.outline.example
    unsettled = first and not table.outline.header and source.reading.header is None and len(names) > 2
    if first and unsettled and names.count(names[0]) == 1 and not any(map(NUMBER.fullmatch, first.cells)):
        source.notes.doubt(
            "header",
            f"Line {first.line} was read as a node alone in {shown(names[0])}. Settle it with --header or --no-header.",
        )
    return members, names


def _from_lines(source: Input) -> tuple[list[str], list[str]]:
    reading = source.reading
    reading.refuse("a list of communities", "header", "columns", "sheet")
    delimiter = reading.delimiter or SPACES
    splitter = Splitter(DELIMITER_NAMES.get(delimiter, delimiter), reading.comments)
    members: list[str] = []
    names: list[str] = []
    for first, text in line_blocks(source):
        for line, cells, *_ in splitter.rows(first, text):
            members += [check_id(cell, line) for cell in cells if cell]
            names += [str(line)] * (len(members) - len(names))
    splitter.finish()
    return members, names


def _from_graph(source: Input) -> tuple[list[str], list[str]]:
    nodes = read_records(source).nodes
    attributes = sorted({name for values in nodes.values() for name in values})
    found = Schema({"community": MEMBERSHIPS.required["community"]}).find(attributes)
    if not found:
        raise FileError(
            "its nodes have no attribute called community. Add one, or give a node,community table."
        )
    attribute = attributes[found["community"]]
    rows = [(id_, values.get(attribute, "").strip()) for id_, values in nodes.items()]
    rows += [(id_, name) for id_, values in nodes.items() for name in values.get("also_in", "").split()]
    return [id_ for id_, _ in rows], [name for _, name in rows]
