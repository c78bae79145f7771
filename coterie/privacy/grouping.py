"""Put the nodes of a graph in blocks of k or more that keep its degrees and its communities.

The likelihood alone would mix communities: it is glad to pool the hubs, or the fringes, of different ones. Nor
is it enough to stay inside one partition, since the recipient's detector will draw other borders. So each
node gets a signature, its communities in many runs of Leiden. Blocks start as nodes of like signature and
degree, and generalized k-means pays a toll for moving a node among strangers.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coterie.analysis.detection.leiden import leiden
from coterie.analysis.detection.sbm import fit_blocks
from coterie.graph import Floats, Graph, Ints

# The finer runs find the seams along which further runs may split a community.
_RESOLUTIONS = (1.0,) * 16 + (1.5,) * 4 + (2.0,) * 3 + (3.0,)
_SLACK = 1.5  # blocks start this much larger than k where they can, since no node can leave one of exactly k
_LONERS_SLACK = 1.1  # less for nodes with a rare signature, whose blocks get less alike as they grow
_TOLL = 10.0  # nats an edge, for a node that no run puts with the block
_DEGREE_WEIGHT = 0.03  # of the log ratio of two degrees, beside the share of runs that part the two nodes
_BATCH = 15_000  # loners are matched within batches, which keeps the time linear


def random_blocks(graph: Graph, rng: np.random.Generator, k: int) -> Ints:
    return rng.permutation(graph.node_count) % _block_count(graph.node_count, k)


def fitted_blocks(graph: Graph, rng: np.random.Generator, k: int) -> Ints:
    if graph.node_count < 2 * k:
        return np.zeros(graph.node_count, np.int32)
    # With each community's nodes together in memory, the many runs to come find them in the cache.
    order = np.argsort(leiden(graph, rng).labels, kind="stable")
    return _fitted(graph.subgraph(order), rng, k)[np.argsort(order)]


def _fitted(graph: Graph, rng: np.random.Generator, k: int) -> Ints:
    signatures = np.column_stack([leiden(graph, rng, resolution=value).labels for value in _RESOLUTIONS])
    degrees = graph.degrees
    groups = _starting_blocks(signatures, degrees, k)
    if len(groups) == 1:  # one block would say nearly nothing, and there are nodes enough for two
        groups = np.array_split(np.lexsort((degrees, signatures[:, 0])), 2)
    start = np.empty(graph.node_count, np.int32)
    start[np.concatenate(groups)] = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    typical = np.column_stack([_commonest(start, run) for run in signatures.T])

    def toll(nodes: Ints, blocks: Ints) -> Floats:
        parted: Floats = (typical[blocks] != signatures[nodes, None]).sum(axis=2) / len(_RESOLUTIONS)
        return _TOLL * degrees[nodes, None] * parted

    return fit_blocks(graph, start, rng, min_size=k, tries=16, sweeps=6, patience=2e-3, toll=toll).labels


def _starting_blocks(signatures: Ints, degrees: Ints, k: int) -> list[Ints]:
    community_sizes = np.bincount(signatures[:, 0])[signatures[:, 0]]
    order = np.lexsort((degrees, *signatures.T[::-1], community_sizes))
    small, order = np.split(order, [np.count_nonzero(community_sizes < k)])
    changes = np.flatnonzero(np.diff(signatures[order], axis=0).any(axis=1)) + 1
    alike = np.split(order, changes)
    groups = [
        part
        for nodes in alike
        if len(nodes) >= k
        for part in np.array_split(nodes, _block_count(len(nodes), k))
    ]
    loners = [nodes for nodes in alike if len(nodes) < k]
    if len(small) >= k:
        groups += _pack_whole(small, signatures[small, 0], k)
    else:
        loners.append(small)
    left = np.concatenate([small[:0], *loners])
    if len(left) >= k:
        for batch in np.array_split(left, max(1, len(left) // max(_BATCH, k))):
            groups += _match_loners(batch, signatures, degrees, k)
    else:
        heads = signatures[[group[0] for group in groups]]
        for node in left.tolist():
            nearest = int((heads != signatures[node]).sum(axis=1).argmin())
            groups[nearest] = np.append(groups[nearest], node)
    return groups


def _pack_whole(nodes: Ints, communities: Ints, k: int) -> list[Ints]:
    """Blocks of communities that are too small to fill one. Each community's `nodes` are together."""
    cuts = [0]
    for border in (np.flatnonzero(np.diff(communities)) + 1).tolist():
        if cuts[-1] + k <= border <= len(nodes) - k:
            cuts.append(border)
    return np.split(nodes, cuts[1:])


def _match_loners(nodes: Ints, signatures: Ints, degrees: Ints, k: int) -> Iterator[Ints]:
    """Each node in turn, highest degree first, takes those most like it."""
    nodes = nodes[np.argsort(-degrees[nodes], kind="stable")]
    for count in range(_block_count(len(nodes), k, _LONERS_SLACK), 0, -1):
        parted = (signatures[nodes] != signatures[nodes[0]]).mean(axis=1)
        distances = parted + _DEGREE_WEIGHT * np.log((degrees[nodes[0]] + 1) / (degrees[nodes] + 1))
        nearest = np.argsort(distances, kind="stable")[: len(nodes) // count]
        yield nodes[nearest]
        nodes = np.delete(nodes, nearest)


def _commonest(blocks: Ints, labels: Ints) -> Ints:
    """For each block, the label that most of its nodes have."""
    pairs, counts = np.unique(blocks.astype(np.int64) << 32 | labels, return_counts=True)
    pairs = pairs[np.argsort(counts, kind="stable")[::-1]]
    return pairs[np.unique(pairs >> 32, return_index=True)[1]].astype(np.int32)


def _block_count(size: int, k: int, slack: float = _SLACK) -> int:
    return max(1, min(size // k, round(size / (slack * k))))
