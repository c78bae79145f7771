"""The stochastic block model, fitted by generalized k-means.

Prost and Yoon, *Parallel Clustering of Graphs for Anonymization and Recommender Systems* (2018), section 3.2.
Each round, a sample of the nodes chooses, in parallel, the blocks that would lower the model's entropy most;
then they all move. The sample must be small, or the moves undo each other.

Algorithm 7 prices joining a block as if the node had not left its own. That is fine for large blocks, but
`blocks` needs tiny ones, so the price here is exact. A block is a set of nodes with like ties, which need not
be a community: on a graph with hubs, blocks also sort nodes by degree.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numba
import numpy as np

from coterie.analysis.detection import block_moves
from coterie.analysis.detection.leiden import leiden
from coterie.errors import CoterieError
from coterie.graph import Floats, Graph, Ints
from coterie.partition import Partition

_FEW_BLOCKS = 128  # up to this many, each node tries them all
_NEARBY_BLOCKS = 24
_PARALLEL_FROM = 20_000  # edges; below this, threads cost more than they save


@dataclass(frozen=True)
class BlockFit:
    labels: Ints
    entropies: list[float]  # in nats, at the start and after each round


def sbm(graph: Graph, rng: np.random.Generator, *, communities: int | None = None) -> Partition:
    """The better of two fits: from random blocks, as in the paper, and from Leiden's communities.

    Without `communities`, there are as many blocks as Leiden finds communities.
    """
    if communities is not None and not 1 <= communities <= graph.node_count:
        raise CoterieError(f"--communities must be from 1 to the number of nodes, {graph.node_count:,}.")
    if graph.node_count == 0:
        return Partition(graph.ids, np.zeros(0, np.int32))
    found = leiden(graph, rng).labels
    count = communities or len(np.unique(found))
    initials = (rng.permutation(graph.node_count) % count, _with_count(found, count, rng))
    tries = count if count <= _FEW_BLOCKS else _NEARBY_BLOCKS
    fits = [fit_blocks(graph, initial, rng, tries=tries) for initial in initials]
    return Partition(graph.ids, min(fits, key=lambda fit: fit.entropies[-1]).labels)


def fit_blocks(
    graph: Graph,
    start: Ints,
    rng: np.random.Generator,
    *,
    min_size: int = 1,
    share: float = 0.1,
    tries: int = _FEW_BLOCKS,
    sweeps: int = 40,
    patience: float = 5e-4,
    toll: Callable[[Ints, Ints], Floats] | None = None,
) -> BlockFit:
    """Improve the blocks `start`, numbered without gaps, leaving none with fewer than `min_size` nodes.

    A round moves `share` of the nodes, and a sweep is the rounds that give each node one turn. A node tries
    every block, or, if there are more than `tries`, that many nearby ones. The fit ends early when a sweep
    changes the entropy by less than the fraction `patience`. `toll(nodes, blocks)` is a further cost, in
    nats, of each node being in each block of its row.
    """
    labels = start.astype(np.int32)
    counts, entropy = _count(graph, labels)
    entropies = [entropy]
    for _ in range(sweeps):
        before = entropy
        for nodes in np.array_split(rng.permutation(graph.node_count), math.ceil(1 / share)):
            candidates = _candidates(graph, labels, len(counts.sizes), nodes, tries, rng)
            tolls = np.zeros(candidates.shape)
            if toll is not None:
                tolls = toll(nodes, candidates) - toll(nodes, labels[nodes, None])
            if _move(graph, labels, counts, nodes, candidates, tolls, min_size):
                counts, entropy = _count(graph, labels)
            entropies.append(entropy)
        if abs(before - entropy) <= patience * before:
            break
    return BlockFit(labels, entropies)


def _count(graph: Graph, labels: Ints) -> tuple[block_moves.BlockCounts, float]:
    sizes = np.bincount(labels)
    room = np.minimum(np.bincount(labels, graph.degrees).astype(np.int64), len(sizes))
    offsets = np.cumsum(room) - room
    counts = block_moves.BlockCounts(
        sizes=sizes,
        inside=np.zeros_like(sizes),
        offsets=offsets,
        stops=offsets.copy(),
        others=np.empty(room.sum(), np.int32),
        edges=np.empty(room.sum(), np.int64),
        growing=np.zeros(len(sizes)),
        shrinking=np.zeros(len(sizes)),
    )
    return counts, block_moves.fill_counts(graph.indptr, graph.indices, labels, np.argsort(labels), counts)


def _candidates(
    graph: Graph, labels: Ints, count: int, nodes: Ints, tries: int, rng: np.random.Generator
) -> Ints:
    """For each node, every block, or the blocks where random walks of one and two steps end."""
    if count <= tries:
        return np.tile(np.arange(count, dtype=np.int32), (len(nodes), 1))
    ends = np.repeat(nodes[:, None], tries, axis=1)
    for walkers in (ends, ends[:, tries // 4 :]):
        first, degrees = graph.indptr[walkers], graph.indptr[walkers + 1] - graph.indptr[walkers]
        steps = first + (rng.random(walkers.shape) * degrees).astype(np.int64)
        walkers[degrees > 0] = graph.indices[steps[degrees > 0]]
    return labels[ends]


def _move(
    graph: Graph,
    labels: Ints,
    counts: block_moves.BlockCounts,
    nodes: Ints,
    candidates: Ints,
    tolls: Floats,
    min_size: int,
) -> bool:
    choices, changes = np.empty(len(nodes), np.int32), np.empty(len(nodes))
    arguments = (graph.indptr, graph.indices, labels, counts, nodes, candidates, tolls, choices, changes)
    if graph.edge_count < _PARALLEL_FROM or numba.get_num_threads() == 1:
        block_moves.propose(*arguments)
    else:
        block_moves.propose_in_parallel(*arguments, numba.get_num_threads())
    best_first = np.argsort(changes, kind="stable")[: np.count_nonzero(changes)]
    block_moves.apply_moves(labels, counts.sizes, nodes[best_first], choices[best_first], min_size)
    return len(best_first) > 0


def _with_count(labels: Ints, count: int, rng: np.random.Generator) -> Ints:
    """`labels` with the smallest groups pooled, or the largest split at random, until there are `count`."""
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    labels = np.minimum(np.argsort(np.argsort(-sizes))[labels], count - 1)
    for new in range(len(sizes), count):
        largest = np.flatnonzero(labels == np.bincount(labels).argmax())
        labels[rng.choice(largest, len(largest) // 2, replace=False)] = new
    return labels
