"""LouvainDP (Nguyen et al. 2016, 4.1): Louvain on the noisy edge counts between random groups of nodes.

The edges inside a random group are few and say nothing about where it belongs, so we do not count them.
We pay for the edge count where the paper pays for the number of occupied cells: with random groups the one
gives the other, and it also tells how large the groups should be.
"""

import math

import numpy as np

from coterie.analysis.detection.leiden import louvain
from coterie.graph import Graph, Ints
from coterie.partition import Partition
from coterie.privacy.differential.budget import Budget, noisy_edge_count
from coterie.privacy.differential.noise import Noise
from coterie.privacy.differential.pairs import empty_pairs, pair_ends, pair_numbers
from coterie.privacy.release import Draw

GROUP_MARGIN = 1.2


def draw(
    graph: Graph, rng: np.random.Generator, *, epsilon: float, seeded: bool, group_size: int | None = None
) -> Draw:
    budget, noise = Budget(epsilon), Noise(rng if seeded else None)
    edges = noisy_edge_count(graph, budget, noise)
    cell_epsilon = budget.spend("counts between groups")
    group_size = group_size or default_group_size(graph.node_count, edges, cell_epsilon)
    group_count = max(1, graph.node_count // group_size)
    groups = noise.permutation(graph.node_count) % group_count
    coarse = noisy_supergraph(graph, groups, group_count, edges, cell_epsilon, noise)
    labels = louvain(coarse, rng).labels[groups]
    return Draw(Partition(graph.ids, labels), budget.claim(group_size=group_size))


def default_group_size(node_count: int, edges: int, epsilon: float) -> int:
    """About the smallest groups for which a single edge passes the filter."""
    return max(
        1, math.ceil(GROUP_MARGIN * node_count / math.sqrt(2 * max(edges, 1) * (1 + math.exp(epsilon))))
    )


def noisy_supergraph(
    graph: Graph, groups: Ints, group_count: int, edges: int, epsilon: float, noise: Noise
) -> Graph:
    """As if every pair of groups had noise added to its count, and only the high counts were kept."""
    sources, targets = (groups[ends] for ends in graph.edges())
    cells, counts = np.unique(pair_numbers(sources, targets)[sources != targets], return_counts=True)

    # The least threshold at which no more empty cells are expected to pass than there are occupied ones.
    load = max(edges, 1) / max(math.comb(group_count, 2), 1)
    ratio, empty_share = math.exp(-epsilon), max(math.exp(-load), 1e-9)
    threshold = max(1, math.ceil(math.log(empty_share / ((1 + ratio) * -math.expm1(-load))) / epsilon))
    noisy = noise.counts(counts, epsilon)
    passing = noisy >= threshold
    extra = empty_pairs(group_count, cells, ratio**threshold / (1 + ratio), noise)
    return Graph.from_edges(
        *pair_ends(np.concatenate([cells[passing], extra])),
        range(group_count),
        weights=np.concatenate([noisy[passing], threshold + noise.geometric(epsilon, len(extra))]),
    )
