"""LouvainDP (Nguyen et al. 2016, 4.1): Louvain on the noisy edge counts between random groups of nodes.

The edges inside a random group are few and say nothing about where it belongs, so we do not count them.
"""

import math

import numpy as np

from coterie.analysis.detection.leiden import louvain
from coterie.analysis.privacy.differential.budget import Budget
from coterie.analysis.privacy.differential.noise import Noise
from coterie.analysis.privacy.differential.pairs import empty_pairs, pair_ends, pair_numbers
from coterie.analysis.privacy.release import Draw
from coterie.graph import Graph, Ints
from coterie.partition import Partition


def draw(
    graph: Graph, rng: np.random.Generator, *, epsilon: float, seeded: bool, group_size: int | None = None
) -> Draw:
    budget, noise = Budget(epsilon), Noise(rng if seeded else None)
    group_size = group_size or default_group_size(graph.node_count, epsilon)
    group_count = max(1, graph.node_count // group_size)
    groups = noise.permutation(graph.node_count) % group_count
    coarse = noisy_supergraph(graph, groups, group_count, budget, noise)
    labels = louvain(coarse, rng).labels[groups]
    return Draw(Partition(graph.ids, labels), budget.claim(group_size=group_size))


def default_group_size(node_count: int, epsilon: float) -> int:
    return 8


def noisy_supergraph(graph: Graph, groups: Ints, group_count: int, budget: Budget, noise: Noise) -> Graph:
    """As if every pair of groups had noise added to its count, and only the high counts were kept."""
    sources, targets = (groups[ends] for ends in graph.edges())
    cells, counts = np.unique(pair_numbers(sources, targets)[sources != targets], return_counts=True)
    occupied = int(noise.counts([len(cells)], budget.spend_on_count("cell count", graph.node_count))[0])
    occupied = max(occupied, 1)
    epsilon = budget.spend("cells")

    # The least threshold at which no more empty cells are expected to pass than there are occupied ones.
    ratio, empty = math.exp(-epsilon), max(math.comb(group_count, 2) - occupied, 1)
    threshold = max(1, math.ceil(math.log(empty / ((1 + ratio) * occupied)) / epsilon))
    noisy = noise.counts(counts, epsilon)
    passing = noisy >= threshold
    extra = empty_pairs(group_count, cells, ratio**threshold / (1 + ratio), noise)
    return Graph.from_edges(
        *pair_ends(np.concatenate([cells[passing], extra])),
        range(group_count),
        weights=np.concatenate([noisy[passing], threshold + noise.geometric(epsilon, len(extra))]),
    )
