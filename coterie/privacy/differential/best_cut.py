"""BestCut (Nguyen et al. 2016, 5.1.2): the most modular cut across a tree of nested groups.

The paper adds real-valued noise to each group's modularity and takes the edge count as known. We compute
modularity from noisy whole numbers instead: each leaf's degree sum, and the edges that part at each group.
"""

import numpy as np

from coterie.graph import Graph, Ints
from coterie.privacy.differential.budget import Budget
from coterie.privacy.differential.noise import Noise


def spend_on_cut(budget: Budget, levels: int, node_count: int) -> float:
    """The paper's 0.01 a level, raised on small graphs."""
    return budget.spend("best cut", min(budget.total / 5, levels * max(0.01, 20 / node_count)))


def best_cut(graph: Graph, leaves: Ints, fan_out: int, levels: int, epsilon: float, noise: Noise) -> Ints:
    """A label for each node. The digits of its leaf's number, in base `fan_out`, are its path down the tree."""
    leaf_count = fan_out**levels
    sources, targets = (leaves[ends] for ends in graph.edges())
    ends = np.bincount(np.concatenate([sources, targets]), minlength=leaf_count)
    volumes = noise.counts(ends, epsilon / 2, sensitivity=2).astype(np.float64)
    total = max(volumes.sum(), 1)

    # A group's score is its share of modularity, times the edge count, less the edges inside it.
    best = -(volumes**2) / (2 * total)
    labels = np.arange(leaf_count)
    for height in range(1, levels + 1):
        apart = sources != targets
        sources, targets = sources[apart] // fan_out, targets[apart] // fan_out
        volumes = volumes.reshape(-1, fan_out).sum(axis=1)
        # An edge is counted at one height only, so all heights share the same half of epsilon.
        parted = noise.counts(np.bincount(sources[sources == targets], minlength=len(volumes)), epsilon / 2)
        whole, split = -(volumes**2) / (2 * total), best.reshape(-1, fan_out).sum(axis=1) - parted
        best = np.maximum(whole, split)
        groups = np.arange(leaf_count) // fan_out**height
        labels = np.where((whole > split)[groups], groups * fan_out**height, labels)
    return np.unique(labels[leaves], return_inverse=True)[1]
