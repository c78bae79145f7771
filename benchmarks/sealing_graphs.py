"""The graphs of the sealing scoreboard, each with its true communities. Needs the `bench` extra."""

import functools
import random
from typing import Any

import numpy as np

import coterie
from benchmarks.datasets import data_path, load_graph, load_labels
from coterie.graph import Graph
from coterie.partition import Partition

PLANTED = {
    "planted-0.4": (0.4, "equal"),
    "planted-0.6": (0.6, "equal"),
    "planted-0.8": (0.8, "equal"),
    "power-law-0.6": (0.6, "power"),
}
SYNTHETIC = (*PLANTED, "lfr-0.3")
REAL = ("email-eu-core", "ego-facebook", "lastfm-asia", "deezer-hu", "email-enron")
MAIN = (*SYNTHETIC, "football", *REAL)


@functools.cache
def graph_and_truth(name: str) -> tuple[Graph, Partition]:
    if name in PLANTED:
        p_in, degrees = PLANTED[name]
        return coterie.generate(
            nodes=10_000, edges=100_000, communities=100, p_in=p_in, degrees=degrees, seed=2
        )
    if name == "lfr-0.3":
        return _lfr()
    graph = load_graph(name)
    if data_path(f"{name}.edges.gz").with_name(f"{name}.labels.gz").exists():
        return graph, Partition(graph.ids, load_labels(name))
    # Another library's Leiden, so that the truth shares no code with what it judges.
    labels = _to_igraph(graph).community_leiden("modularity", n_iterations=3).membership
    return graph, Partition(graph.ids, np.array(labels))


def rewired(graph: Graph) -> Graph:
    """A random graph with the same degrees."""
    shuffled = _to_igraph(graph)
    shuffled.rewire(5 * graph.edge_count)
    return Graph.from_edges(*np.array(shuffled.get_edgelist()).T, graph.ids)


def _to_igraph(graph: Graph) -> Any:
    import igraph

    random.seed(0)  # igraph draws from Python's generator
    return igraph.Graph(graph.node_count, np.column_stack(graph.edges()))


def _lfr() -> tuple[Graph, Partition]:
    import networkit

    networkit.setNumberOfThreads(1)
    networkit.setSeed(2, False)
    generator = networkit.generators.LFRGenerator(10_000)
    generator.generatePowerlawDegreeSequence(20, 50, -2)
    generator.generatePowerlawCommunitySizeSequence(20, 500, -1)
    generator.setMu(0.3)
    graph = Graph.from_edges(*np.array(list(generator.generate().iterEdges())).T, range(10_000))
    return graph, Partition(graph.ids, np.array(generator.getPartition().getVector()))
