"""Graphs and partitions from and to the researcher's files and objects."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from coterie import files
from coterie.api.objects import as_graph as as_graph
from coterie.api.objects import as_partition as as_partition
from coterie.errors import CoterieError
from coterie.files.atomic import PathLike, refuse_overwrite
from coterie.files.drafts import VALUE_KINDS
from coterie.files.problems import counted, log, shown
from coterie.files.writing import TABLE_SUFFIXES, id_texts, node_details, output_suffix
from coterie.graph import LABEL, Floats, Graph
from coterie.options import as_path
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
    layout: str | None = None,
    missing: str | Sequence[str] | None = None,
) -> Graph:
    """Read a graph file, a release folder, a folder of parts, or standard input ("-").

    Ids are text. Directions and repeats are merged and self-loops dropped, and the `coterie` logger says so.
    The options decide what a file leaves open; an error or a warning names the one that is needed.

    Args:
        path: the file or folder. It may be compressed.
        format: "edgelist", "csv", "tsv", "xlsx", "parquet", "graphml", "gexf", "gml", "pajek", "dl", "json",
            "gdf", "sif", "tgf", "metis" or "mtx".
        encoding: such as "cp1251".
        delimiter: such as ";", "tab" or "space".
        header: whether the first row names the columns.
        columns: those of the source, the target and perhaps the value, by name or counted from 1.
        edge_values: what the third column is: "weight", "probability" or "ignore".
        decimal: "point" or "comma".
        comments: whether every line that starts with # or % is a comment (True), or none is (False).
        sheet: the sheet of a workbook, the file in a zip archive, or the network in a Pajek or DL file.
        layout: how a table holds its ties: "edges", "matrix", "lists", "two-mode" or "two-mode-matrix".
        missing: the marks that stand for no one, such as "NA,99"; "" for none.

    Returns:
        The `Graph`, with any labels and attributes that the file gives its nodes.

    Raises:
        CoterieError: if the file cannot be read, or could mean several graphs.

    >>> import pathlib
    >>> _ = pathlib.Path("friends.csv").write_text("source,target\\nann,bob\\nbob,cy\\n")
    >>> coterie.read_graph("friends.csv")
    <Graph: 3 nodes, 2 edges>
    """
    return files.read_graph(
        as_path(path),
        format=format,
        encoding=encoding,
        delimiter=delimiter,
        header=header,
        columns=columns,
        edge_values=edge_values,
        decimal=decimal,
        comments=comments,
        sheet=sheet,
        layout=layout,
        missing=missing,
    )


def read_partition(path: PathLike, graph: Any = None, **options: Any) -> Partition:
    """Read which nodes are in which community.

    Args:
        path: a `node,community` table, a .cmty file, or a graph file with a `community` attribute.
        graph: if given, the result is over this graph's nodes.
        options: those of `read_graph`.

    Returns:
        The `Partition`. A node with several rows is in several communities.

    Raises:
        CoterieError: if the file cannot be read, or none of its nodes is in `graph`.

    >>> import pathlib
    >>> _ = pathlib.Path("classes.csv").write_text("node,community\\nann,a\\nbob,a\\ncy,b\\n")
    >>> coterie.read_partition("classes.csv")
    <Partition: 3 nodes, 2 communities>
    """
    return files.read_partition(as_path(path), None if graph is None else as_graph(graph), **options)


def write_graph(
    graph: Any, path: PathLike, *, partition: Any = None, positions: Floats | None = None
) -> None:
    """Write a graph. The file appears whole or not at all.

    Args:
        graph: a file, a `Graph`, a networkx or igraph graph, a SciPy sparse matrix, a DataFrame or a list of pairs.
        path: its ending picks CSV, TSV, Excel, Parquet, GraphML or GEXF, and .gz after it compresses.
        partition: communities, which GraphML and GEXF hold as an attribute and as colours.
        positions: a row of x and y for each node. GEXF without them is laid out here, to open ready in Gephi.

    Raises:
        CoterieError: if the format is unknown or cannot hold all this, or the file cannot be written.

    >>> coterie.write_graph([("ann", "bob"), ("bob", "cy")], "friends.gexf")
    >>> coterie.read_graph("friends.gexf")
    <Graph: 3 nodes, 2 edges>
    """
    path = as_path(path)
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
    if dropped := [name for name in graph.attributes if name != LABEL or not labels]:
        log.warning(
            "%s: Left out the nodes' %s; GraphML and GEXF keep them.",
            path,
            ", ".join(map(shown, dropped[:5])),
        )
    if lone := int(np.count_nonzero(graph.degrees == 0)):
        log.warning(
            "%s: Left out %s without an edge; GraphML and GEXF keep them.", path, counted(lone, "node")
        )


def write_partition(
    partition: Any, path: PathLike, *, graph: Any = None, positions: Floats | None = None
) -> None:
    """Write which nodes are in which community.

    Args:
        partition: a `Partition`, a dict or Series of each node's community, or a list of sets.
        path: a `node,community` table, or GraphML or GEXF of the graph with its communities in colour.
        graph: needed for GraphML and GEXF, unless `detect` made the partition.
        positions: as in `write_graph`.

    Raises:
        CoterieError: if the format is unknown, or the file cannot be written.

    >>> coterie.write_partition({"ann": 0, "bob": 0, "cy": 1}, "classes.csv")
    >>> coterie.read_partition("classes.csv")
    <Partition: 3 nodes, 2 communities>
    """
    path = as_path(path)
    suffix = output_suffix(path, (*TABLE_SUFFIXES, *DRAWING_SUFFIXES))
    refuse_overwrite(path, graph, partition)
    if graph is None and isinstance(partition, Partition):
        graph = partition.graph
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
