"""The form in which measures see communities: a sparse 0/1 matrix of nodes by communities."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import coo_array, csr_array

from coterie.errors import CoterieError
from coterie.graph import Graph, Ints
from coterie.partition import Partition

Communities: TypeAlias = Ints | Partition  # labels are one a node, and negative for a node in none
Cover: TypeAlias = Any  # a `csr_array` with no empty column


def as_cover(communities: Communities, node_count: int | None = None) -> Cover:
    if not isinstance(communities, Partition):
        communities = Partition(range(len(communities)), np.asarray(communities, np.int64))
    size = len(communities.labels)
    if node_count is not None and size != node_count:
        raise CoterieError(f"There are {size:,} labels for {node_count:,} nodes. Give one label a node.")
    nodes, labels = communities.memberships()
    names, columns = np.unique(labels, return_inverse=True)
    cover = csr_array((np.ones(len(nodes), np.int64), (nodes, columns)), shape=(size, len(names)))
    cover.data[:] = 1  # a repeated membership was summed
    return cover


def is_disjoint(cover: Cover) -> bool:
    return bool(np.diff(cover.indptr).max(initial=0) <= 1)


def inner_edges(graph: Graph, cover: Cover) -> Cover:
    """Edges by communities: 1 where both ends of an edge of `graph.edges()` are in the community."""
    sources, targets = graph.edges()
    if not is_disjoint(cover):
        return cover[sources].multiply(cover[targets])
    labels = cover @ np.arange(1, cover.shape[1] + 1) - 1
    inner = np.flatnonzero((labels[sources] == labels[targets]) & (labels[sources] >= 0))
    ones = np.ones(len(inner), np.int64)
    return coo_array((ones, (inner, labels[sources[inner]])), shape=(len(sources), cover.shape[1]))
