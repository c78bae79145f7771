"""Mending a rough partition by the edges of the graph (Song 2014, algorithms 4.2, 4.6 and 4.7)."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from coterie.graph import Graph, Ints
from coterie.jit import kernel


def follow_majority(graph: Graph, labels: Ints, rounds: int) -> Ints:
    """Move each node in turn to the community with most of its neighbours, if that beats its own."""
    moved = labels.astype(np.int64)
    votes = np.zeros(moved.max() + 1, np.int64)
    for _ in range(rounds):
        if not _move_nodes(graph.indptr, graph.indices, moved, votes):
            break
    return moved


def merge_trivial(graph: Graph, labels: Ints) -> Ints:
    """Merge each community, smallest first, into one with which it has more edges than it has inside."""
    merged = labels.astype(np.int64)
    sizes = np.bincount(merged)
    heads, links, votes = np.full(len(sizes), -1), np.empty_like(merged), np.zeros_like(sizes)
    _merge(graph.indptr, graph.indices, merged, np.argsort(sizes, kind="stable"), heads, links, votes)
    return merged


def tied_memberships(graph: Graph, labels: Ints) -> Ints:
    """Rows of (node, community), for other communities with as many of a node's neighbours as its own."""
    owners = np.repeat(np.arange(graph.node_count), graph.degrees)
    theirs = labels[graph.indices]
    inside = np.bincount(owners[theirs == labels[owners]], minlength=graph.node_count)
    votes = csr_array((np.ones(len(owners), np.int32), (owners, theirs))).tocoo()
    tied = (votes.data >= inside[votes.row]) & (votes.col != labels[votes.row])
    return np.column_stack([votes.row[tied], votes.col[tied]]).astype(np.int64)


@kernel
def _move_nodes(indptr: Ints, indices: Ints, labels: Ints, votes: Ints) -> bool:
    changed = False
    for node in range(len(labels)):
        best = labels[node]
        for slot in range(indptr[node], indptr[node + 1]):
            votes[labels[indices[slot]]] += 1
        for slot in range(indptr[node], indptr[node + 1]):
            if votes[labels[indices[slot]]] > votes[best]:
                best = labels[indices[slot]]
        for slot in range(indptr[node], indptr[node + 1]):
            votes[labels[indices[slot]]] = 0
        changed |= best != labels[node]
        labels[node] = best
    return changed


@kernel
def _merge(
    indptr: Ints, indices: Ints, labels: Ints, order: Ints, heads: Ints, links: Ints, votes: Ints
) -> None:
    """The members of a community are a linked list: `heads[community]`, then `links[node]`, until -1."""
    for node in range(len(labels)):
        links[node], heads[labels[node]] = heads[labels[node]], node
    for community in order:
        best, most = community, 0
        node = heads[community]
        while node >= 0:
            for slot in range(indptr[node], indptr[node + 1]):
                other = labels[indices[slot]]
                votes[other] += 1
                if other != community and votes[other] > most:
                    best, most = other, votes[other]
            node = links[node]
        trivial = most > votes[community] // 2  # an inner edge was met from both ends
        votes[community] = 0
        node = heads[community]
        while node >= 0:
            for slot in range(indptr[node], indptr[node + 1]):
                votes[labels[indices[slot]]] = 0
            following = links[node]
            if trivial:
                labels[node], links[node], heads[best] = best, heads[best], node
            node = following
