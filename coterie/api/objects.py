"""Graphs and partitions from the objects of other libraries, which are recognised without importing them."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from coterie import files
from coterie.errors import CoterieError
from coterie.files.attributes import node_columns
from coterie.files.drafts import VALUE_KINDS, are_probabilities
from coterie.files.merging import simple_graph
from coterie.files.partitions import match_ids, partition_of
from coterie.files.problems import FileError, Notes, shown
from coterie.files.schemas import EDGES, MEMBERSHIPS, Schema
from coterie.graph import LABEL, Floats, Graph, Ints
from coterie.options import as_path
from coterie.partition import Partition
from coterie.privacy.release import Release

_GRAPHS = (
    "Pass a path, a coterie.Graph or Release, a networkx or igraph graph, a DataFrame of edges, a list of pairs "
    "or a SciPy sparse matrix."
)
_IGRAPH_IDS = ("_nx_name", "name")  # the first is where igraph keeps a networkx graph's nodes


def as_graph(graph: Any) -> Graph:
    """From anything that `_GRAPHS` lists. Nodes keep their ids, labels and attributes."""
    if isinstance(graph, Release):
        if not isinstance(graph.output, Graph):
            raise CoterieError(f"{graph.plan.method} releases a partition, not a graph.")
        return graph.output.with_attributes({} if graph.blocks is None else {"block": graph.blocks.tolist()})
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, str | os.PathLike):
        return files.read_graph(as_path(graph))
    notes = Notes()
    if hasattr(graph, "iloc"):  # first, since a column's name is an attribute too
        result = _from_frame(graph, notes)
    elif hasattr(graph, "tocoo"):
        result = _from_scipy(graph, notes)
    elif hasattr(graph, "is_multigraph"):
        result = _from_networkx(graph, notes)
    elif hasattr(graph, "get_edgelist"):
        result = _from_igraph(graph, notes)
    else:
        result = _from_pairs(graph, notes)
    notes.report("The graph")
    return result


def as_partition(partition: Any, graph: Graph | None, keep_numbers: bool = False) -> Partition:
    """From a Partition, a path or anything that `_memberships` takes: over the nodes of `graph`."""
    if isinstance(partition, Release):
        if not isinstance(partition.output, Partition):
            raise CoterieError(f"{partition.plan.method} releases a graph. `detect` finds its communities.")
        partition = partition.output
    if isinstance(partition, str | os.PathLike):
        return files.read_partition(as_path(partition), graph, keep_numbers)
    ids: Sequence[Hashable]
    names: Sequence[Hashable]
    if isinstance(partition, Partition):
        if graph is None or partition.ids is graph.ids or list(partition.ids) == list(graph.ids):
            return partition
        ids, (nodes, communities) = partition.ids, partition.memberships()
        names = range(int(communities.max(initial=-1)) + 1)
    else:
        pairs = _memberships(partition)
        numbers: dict[Hashable, int] = {}
        labels: dict[Hashable, int] = {}
        nodes = np.array([numbers.setdefault(id_, len(numbers)) for id_, _ in pairs], np.int64)
        communities = np.array([labels.setdefault(label, len(labels)) for _, label in pairs], np.int64)
        ids, names = list(numbers), list(labels)
    if graph is None:
        return partition_of(ids, nodes, communities)
    notes = Notes()
    try:
        nodes = match_ids(ids, graph, notes)[nodes]
    except FileError as error:
        raise CoterieError(f"The partition: {error}") from error
    notes.report("The partition")
    return partition_of(graph.ids, nodes, communities, names if keep_numbers else None)


def _memberships(partition: Any) -> list[tuple[Hashable, Hashable]]:
    several = (set, frozenset, list)
    pairs: Iterable[tuple[Hashable, Any]]
    if isinstance(partition, Mapping):
        pairs = partition.items()
    elif hasattr(partition, "iloc") and partition.ndim == 1:
        pairs = zip(partition.index.tolist(), _series_values(partition), strict=True)
    elif hasattr(partition, "iloc"):
        columns = _frame_columns(partition, MEMBERSHIPS)
        pairs = zip(columns["node"], columns["community"], strict=True)
    elif hasattr(partition, "membership") and hasattr(partition, "graph"):  # igraph's clusterings
        pairs = zip(_igraph_ids(partition.graph), partition.membership, strict=True)
    else:
        groups: list[Any] = list(partition) if isinstance(partition, Iterable) else [None]
        if not all(isinstance(group, (*several, tuple, range, np.ndarray)) for group in groups):
            raise CoterieError(
                "A partition must be a path, a coterie.Partition, a dict or Series of each node's community, "
                "a DataFrame of nodes and communities, or a list of sets."
            )
        pairs = ((id_, label) for label, group in enumerate(groups) for id_ in group)
    return [
        (id_, label)
        for id_, labels in pairs
        for label in (labels if isinstance(labels, several) else [labels])
        if not _is_missing(label) and label != -1
    ]


def _from_networkx(graph: Any, notes: Notes) -> Graph:
    number = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = np.array([(number[source], number[target]) for source, target, _ in edges], np.int64)
    values = {
        kind: [attributes.get(kind) for *_, attributes in edges]
        for kind in VALUE_KINDS
        if any(kind in attributes for *_, attributes in edges)
    }
    result = _assembled(list(number), ends, values, graph.is_directed(), notes)
    return result.with_attributes(node_columns(result.ids, dict(graph.nodes(data=True))))


def _from_igraph(graph: Any, notes: Notes) -> Graph:
    ids = _igraph_ids(graph)
    values = {kind: graph.es[kind] for kind in VALUE_KINDS if kind in graph.es.attributes()}
    result = _assembled(ids, np.array(graph.get_edgelist(), np.int64), values, graph.is_directed(), notes)
    columns = node_columns(ids, {id_: node.attributes() for id_, node in zip(ids, graph.vs, strict=True)})
    if "name" in columns and list(columns["name"]) != ids:  # names that repeat can still be shown
        columns.setdefault(LABEL, columns["name"])
    return result.with_attributes(
        {name: column for name, column in columns.items() if name not in _IGRAPH_IDS or column != ids}
    )


def _igraph_ids(graph: Any) -> list[Hashable]:
    """The nodes' names if each has its own, and else their numbers."""
    for attribute in _IGRAPH_IDS:
        names = graph.vs[attribute] if attribute in graph.vs.attributes() else [None]
        if all(isinstance(name, Hashable) and name not in (None, "") for name in names) and len(
            set(names)
        ) == len(names):
            return list(names)
    return list(range(graph.vcount()))


def _from_frame(frame: Any, notes: Notes) -> Graph:
    columns = _frame_columns(frame, EDGES)
    pairs = list(zip(columns.pop("source"), columns.pop("target"), strict=True))
    return _from_ends(pairs, columns, notes)


def _frame_columns(frame: Any, schema: Schema) -> dict[str, list[Any]]:
    """Found by name as in a file, or by order if the columns are only numbered. A missing value is None."""
    header = [name if isinstance(name, str) else "" for name in getattr(frame, "columns", ())]
    found = schema.find(header)
    missing = [column for column in schema.required if column not in found]
    spare = [at for at in range(len(header)) if at not in found.values()]
    if missing and len(missing) != len(spare):
        raise CoterieError(
            f"This table has no column called {' or '.join(missing)}. Rename its columns, or select "
            f"the two that hold the {' and the '.join(schema.required)}."
        )
    found |= dict(zip(missing, spare, strict=False))
    return {column: _series_values(frame.iloc[:, at]) for column, at in found.items()}


def _series_values(series: Any) -> list[Any]:
    return [None if absent else value for value, absent in zip(series.tolist(), series.isna(), strict=True)]


def _from_pairs(pairs: Any, notes: Notes) -> Graph:
    """A third value is the edge's weight. A square array is more likely a matrix, so it is refused."""
    if isinstance(pairs, np.ndarray):
        pairs = pairs.tolist() if pairs.ndim == 2 and pairs.shape[0] != pairs.shape[1] else None
    rows: list[Any] = list(pairs) if isinstance(pairs, Iterable) and not isinstance(pairs, dict) else [None]
    widths = {len(row) if isinstance(row, tuple | list) else 0 for row in rows}
    if not (widths <= {2} or widths == {3}):
        raise CoterieError(f"This is not a graph. {_GRAPHS}")
    return _from_ends(
        [row[:2] for row in rows], {"weight": [row[2] for row in rows]} if 3 in widths else {}, notes
    )


def _from_ends(pairs: Sequence[Sequence[Any]], values: Mapping[str, Sequence[Any]], notes: Notes) -> Graph:
    number: dict[Hashable, int] = {}
    try:
        ends = np.array([number.setdefault(end, len(number)) for pair in pairs for end in pair], np.int64)
    except TypeError as error:
        raise CoterieError(f"An edge's end cannot be an id ({shown(error)}). Use text or numbers.") from error
    if absent := [node for id_, node in number.items() if _is_missing(id_)]:
        row = int(np.argmax(ends == absent[0])) // 2
        raise CoterieError(f"Edge {row:,}, counted from 0, lacks an end. Drop it, or fill it in.")
    return _assembled(list(number), ends, values, False, notes)


def _assembled(
    ids: list[Hashable], ends: Ints, values: Mapping[str, Sequence[Any]], directed: bool, notes: Notes
) -> Graph:
    numbers: dict[str, Floats] = {}
    for kind, column in values.items():
        try:
            numbers[kind] = np.array(column, np.float64)
        except (TypeError, ValueError) as error:
            raise CoterieError(
                f"An edge's {kind} is not a number ({shown(error)}). Mend or remove it."
            ) from error
        notes.fact(f"Each edge has the {kind} that came with it.")
    if "probability" in numbers and not are_probabilities(numbers["probability"]).all():
        raise CoterieError(
            "An edge's probability is missing, or not from 0 to 1. Give each edge one, or none."
        )
    sources, targets = ends.reshape(-1, 2).T
    return simple_graph(sources, targets, ids, numbers, directed, notes)


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and np.isnan(value))


def _from_scipy(matrix: Any, notes: Notes) -> Graph:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind == "c":
        raise CoterieError(
            f"An adjacency matrix is square and real, but this one is {matrix.shape} of {matrix.dtype}."
        )
    entries = matrix.tocsr(copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    symmetric = (entries != entries.T).nnz == 0
    entries = entries.tocoo()
    kept = entries.row <= entries.col if symmetric else slice(None)
    weights = entries.data[kept].astype(np.float64)
    if (weights != 1).any():
        notes.fact("Each edge's weight is its entry in the matrix.")
    ids = range(matrix.shape[0])
    return simple_graph(entries.row[kept], entries.col[kept], ids, {"weight": weights}, not symmetric, notes)
