"""Graphs and partitions from and to the researcher's files and objects."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from coterie import files
from coterie.errors import CoterieError
from coterie.files.atomic import PathLike, refuse_overwrite
from coterie.files.attributes import node_columns
from coterie.files.drafts import VALUE_KINDS, are_probabilities, simple_graph
from coterie.files.partitions import match_ids, partition_of
from coterie.files.problems import FileError, Notes, counted, log, shown
from coterie.files.writing import TABLE_SUFFIXES, id_texts, node_details, output_suffix
from coterie.graph import LABEL, Floats, Graph
from coterie.partition import Partition

DRAWING_SUFFIXES = (".graphml", ".gexf")


def read_graph(
    path: PathLike,
    *,
    format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    columns: str | Sequence[str | int] | None = None,
    edge_values: str | None = None,
    decimal: str | None = None,
    comments: bool | None = None,
    sheet: str | None = None,
) -> Graph:
    """Read a graph file, a release folder, a folder of parts, or standard input ("-").

    Ids are text. Directions and repeats are merged and self-loops dropped, and the `coterie` logger says so.
    The options settle what a file leaves open; an error or a warning names the one that is needed.

    Args:
        format: "edgelist", "csv", "tsv", "xlsx", "parquet", "graphml", "gexf", "gml", "pajek" or "mtx".
        encoding: such as "cp1251".
        delimiter: such as ";", "tab" or "space".
        header: whether the first row names the columns.
        columns: those of the source, the target and perhaps the value, by name or counted from 1.
        edge_values: what the third column is: "weight", "probability" or "ignore".
        decimal: "point" or "comma".
        comments: whether every line that starts with # or % is a comment (True), or none is (False).
        sheet: the sheet of a workbook, or the file in a zip archive.
    """
    return files.read_graph(
        path,
        format=format,
        encoding=encoding,
        delimiter=delimiter,
        header=header,
        columns=columns,
        edge_values=edge_values,
        decimal=decimal,
        comments=comments,
        sheet=sheet,
    )


def read_partition(path: PathLike, graph: Any = None, **options: Any) -> Partition:
    """Read a `node,community` table, a .cmty file, or the `community` attribute of a graph file.

    With a `graph`, the result is over that graph's nodes. The options are those of `read_graph`.
    """
    return files.read_partition(path, None if graph is None else as_graph(graph), **options)


def write_graph(
    graph: Any, path: PathLike, *, partition: Any = None, positions: Floats | None = None
) -> None:
    """Write CSV, TSV, Parquet, GraphML or GEXF, by the name's ending; .gz after it compresses.

    GraphML and GEXF also hold the `partition`, as an attribute and as colours, and `positions` (a row of x and y
    for each node). GEXF without positions is laid out here, so that it opens ready in Gephi.
    """
    suffix = output_suffix(path, (*TABLE_SUFFIXES, *DRAWING_SUFFIXES))
    refuse_overwrite(path, graph, partition)
    graph = as_graph(graph)
    if suffix in DRAWING_SUFFIXES:
        from coterie.files.drawings import in_gephi_units, write_drawing

        if positions is None and suffix == ".gexf":
            from coterie.analysis.layout import force_layout

            positions = in_gephi_units(force_layout(graph, np.random.default_rng(0)))
        write_drawing(
            path, suffix, graph, None if partition is None else as_partition(partition, graph), positions
        )
        return
    if partition is not None or positions is not None:
        raise CoterieError(
            f"A table of edges such as {path} holds no communities or positions. Use .gexf or .graphml."
        )
    ids = id_texts(graph.ids)
    columns: dict[str, Iterable[Any]] = {
        name: map(ids.__getitem__, nodes.tolist())
        for name, nodes in zip(("source", "target"), graph.edges(), strict=True)
    }
    for kind, values in zip(VALUE_KINDS, (graph.weights, graph.probabilities), strict=True):
        if values is not None:
            columns[kind] = graph.per_edge(values).tolist()
    if labels := node_details(graph, suffix).get(LABEL):
        for end, nodes in zip(("source", "target"), graph.edges(), strict=True):
            columns[f"{end}_{LABEL}"] = map(labels.__getitem__, nodes.tolist())
    files.write_table(path, list(columns), zip(*columns.values(), strict=True))
    if lone := int(np.count_nonzero(graph.degrees == 0)):
        log.warning(
            "%s: Left out %s without an edge; GraphML and GEXF keep them.", path, counted(lone, "node")
        )


def write_partition(
    partition: Any, path: PathLike, *, graph: Any = None, positions: Floats | None = None
) -> None:
    """Write a `node,community` table, or GraphML or GEXF of the `graph` with its communities in colour."""
    suffix = output_suffix(path, (*TABLE_SUFFIXES, *DRAWING_SUFFIXES))
    refuse_overwrite(path, graph, partition)
    if suffix in DRAWING_SUFFIXES:
        if graph is None:
            raise CoterieError(f"{path} would hold the graph too. Pass graph=, or write a .csv file.")
        write_graph(graph, path, partition=partition, positions=positions)
        return
    graph = None if graph is None else as_graph(graph)
    details = {} if graph is None else node_details(graph, suffix)
    if details or not isinstance(partition, Partition):
        partition = as_partition(partition, graph)
    nodes, communities = (column.tolist() for column in partition.memberships())
    columns = {"node": map(id_texts(partition.ids).__getitem__, nodes), "community": communities}
    for name, values in details.items():
        columns[f"input_{name}" if name.lower() in columns else name] = map(values.__getitem__, nodes)
    files.write_table(path, list(columns), zip(*columns.values(), strict=True))


def as_graph(graph: Any) -> Graph:
    """From a Graph, a path, a networkx graph (whose nodes become the ids) or a square SciPy sparse matrix."""
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, str | os.PathLike):
        return read_graph(graph)
    notes = Notes()
    if hasattr(graph, "tocoo"):
        result = _from_scipy(graph, notes)
    elif hasattr(graph, "is_multigraph"):
        result = _from_networkx(graph, notes)
    else:
        raise CoterieError(
            f"A {type(graph).__name__} is not a graph. Pass a path, a coterie.Graph, a networkx graph "
            "or a SciPy sparse matrix."
        )
    notes.report("The graph")
    return result


def as_partition(partition: Any, graph: Graph | None) -> Partition:
    """From a Partition, a path, a dict of each node's community, or a list of sets: over the nodes of `graph`."""
    if isinstance(partition, str | os.PathLike):
        return files.read_partition(partition, graph)
    ids: Sequence[Hashable]
    if isinstance(partition, Partition):
        if graph is None or partition.ids is graph.ids or list(partition.ids) == list(graph.ids):
            return partition
        ids, (nodes, communities) = partition.ids, partition.memberships()
    else:
        pairs = _memberships(partition)
        numbers: dict[Hashable, int] = {}
        labels: dict[Hashable, int] = {}
        nodes = np.array([numbers.setdefault(id_, len(numbers)) for id_, _ in pairs], np.int64)
        communities = np.array([labels.setdefault(label, len(labels)) for _, label in pairs], np.int64)
        ids = list(numbers)
    if graph is None:
        return partition_of(ids, nodes, communities)
    notes = Notes()
    try:
        nodes = match_ids(ids, graph, notes)[nodes]
    except FileError as error:
        raise CoterieError(f"The partition: {error}") from error
    notes.report("The partition")
    return partition_of(graph.ids, nodes, communities)


def _memberships(partition: Any) -> list[tuple[Hashable, Hashable]]:
    several = (set, frozenset, list)
    if isinstance(partition, Mapping):
        return [
            (id_, label)
            for id_, labels in partition.items()
            for label in (labels if isinstance(labels, several) else [labels])
            if label is not None and label != -1
        ]
    groups: list[Any] = list(partition) if isinstance(partition, Iterable) else [None]
    if not all(isinstance(group, (*several, tuple, range, np.ndarray)) for group in groups):
        raise CoterieError(
            "A partition must be a path, a coterie.Partition, a dict of each node's community, or a list of sets."
        )
    return [(id_, label) for label, group in enumerate(groups) for id_ in group]


def _from_networkx(graph: Any, notes: Notes) -> Graph:
    number = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    sources, targets = (np.array([number[edge[end]] for edge in edges], np.int64) for end in (0, 1))
    values: dict[str, Floats] = {}
    for kind in VALUE_KINDS:
        if any(kind in attributes for *_, attributes in edges):
            try:
                values[kind] = np.array([attributes.get(kind) for *_, attributes in edges], np.float64)
            except (TypeError, ValueError) as error:
                raise CoterieError(
                    f"An edge's {kind} is not a number ({shown(error)}). Mend or remove it."
                ) from error
            notes.fact(f"Each edge's {kind} is from the attribute of that name.")
    if "probability" in values and not are_probabilities(values["probability"]).all():
        raise CoterieError(
            "An edge's probability is missing, or not from 0 to 1. Give each edge one, or none."
        )
    result = simple_graph(sources, targets, list(number), values, graph.is_directed(), notes)
    return result.with_attributes(node_columns(result.ids, dict(graph.nodes(data=True))))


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
