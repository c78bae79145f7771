"""NodeIterator++ on one machine, as a stream of triangles."""

from collections.abc import Iterator

import numpy as np

from coterie.cluster.triangles.finder import Cores, Finder
from coterie.cluster.triangles.ordering import higher_neighbours
from coterie.cluster.triangles.records import pack
from coterie.graph import Graph, Ints


def list_triangles(graph: Graph) -> Iterator[Ints]:
    """Batches of rows of three nodes, each triangle once. Memory does not grow with their number."""
    nodes = np.arange(graph.node_count, dtype=np.int32)
    indptr, members = higher_neighbours(nodes, graph.indices, graph.degrees)
    cores = Cores.of(pack(nodes, nodes, nodes, indptr, members), 0, graph.node_count)
    return Finder(graph.node_count, 0, 1, listing=True).compare(cores.records, cores)
