"""A table of nodes beside the ties: it adds those without ties, and labels and attributes."""

from collections.abc import Hashable, Sequence
from typing import Any

from coterie.files.atomic import PathLike
from coterie.files.attributes import columns_from_text
from coterie.files.cells import MISSING_MARKS, Quoted
from coterie.files.drafts import GraphBuilder
from coterie.files.layouts.sample import Column, Sample
from coterie.files.names import plain_name
from coterie.files.opening import Input, open_input
from coterie.files.options import Reading
from coterie.files.problems import FileError, counted, shown
from coterie.files.schemas import NODES
from coterie.files.tables import open_grid, outlined
from coterie.graph import LABEL


def read_node_table(path: PathLike, ids: Sequence[Hashable], **options: Any) -> dict[str, Sequence[Any]]:
    """Each column's value, or None, for each of `ids`. Rows about other nodes are left out."""
    texts = [str(id_) for id_ in ids]
    with open_input(path, Reading.of(options)) as source:
        return columns_from_text(texts, _described(source, set(texts)))


def add_nodes(source: Input, draft: GraphBuilder) -> None:
    nodes = _described(source, set(draft.numbering.finish(draft.sources, draft.targets, draft.nodes)[0]))
    draft.add_nodes(list(nodes))
    draft.attributes |= nodes


def _described(source: Input, tied: set[str]) -> dict[str, dict[str, str]]:
    sample = _sample(source, tied)
    key = _key_column(sample, tied)
    sample.table.positions = {"node": key.position}
    names = {column.name: column.position for column in sample.columns if column.name and column is not key}
    plain = {plain_name(name): at for name, at in names.items()}
    if "name" in plain and LABEL not in plain:
        names[LABEL] = plain["name"]
    sample.table.positions |= {f"column {at}": at for at in names.values()}
    nodes: dict[str, dict[str, str]] = {}
    for block in sample.table:
        columns = [map(_unless_missing, block.texts(at)) for at in names.values()]
        for id_, *texts in zip(block.ids(key.position, "node"), *columns, strict=True):
            nodes[str(id_)] = dict(zip(names, texts, strict=True))
    if tied and nodes and tied.isdisjoint(nodes):
        raise FileError(
            f"none of its nodes, such as {shown(min(nodes))}, is in the ties, whose ids are like "
            f"{shown(min(tied))}. Use the same ids in both."
        )
    if nodes and (unlisted := tied - nodes.keys()):
        source.notes.doubt(
            "unlisted",
            f"The table of nodes lacks {counted(len(unlisted), 'node')}, such as {shown(min(unlisted))}.",
        )
    return nodes


def _sample(source: Input, tied: set[str]) -> Sample:
    """A first row that names no node is the header, whatever its words."""
    grid = open_grid(source, NODES)
    table = outlined(grid, source, NODES)
    first = table.outline.example
    if first and not table.outline.header and tied and tied.isdisjoint(first.cells) and len(first.cells) > 1:
        grid.header = first
        table = outlined(grid, source, NODES)
    return Sample(table)


def _key_column(sample: Sample, tied: set[str]) -> Column:
    """The one that is named so, unless the ties' ends come from another, such as the labels."""
    named = sample.columns[NODES.find(sample.header).get("node", 0)]
    best = max(sample.columns, key=lambda column: len(column.ids & tied))
    return best if len(best.ids & tied) > 1.25 * len(named.ids & tied) else named


def _unless_missing(text: str) -> str:
    return "" if text in MISSING_MARKS and not isinstance(text, Quoted) else text
