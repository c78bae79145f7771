"""The 1K-series baseline (Nguyen et al. 2016, 4.2): a random graph with a noisy degree distribution.

The paper does not spell it out. We add noise to the sorted degrees and restore their order by isotonic
regression. Degrees go to random nodes, so the output keeps the distribution and nothing else.
"""

import numpy as np
from scipy.optimize import isotonic_regression

from coterie.graph import Graph, Ints
from coterie.privacy.differential.budget import Budget
from coterie.privacy.differential.noise import Noise
from coterie.privacy.differential.pairs import pair_ends, pair_numbers
from coterie.privacy.release import Draw

PAIRING_ROUNDS = 8


def draw(graph: Graph, rng: np.random.Generator, *, epsilon: float, seeded: bool) -> Draw:
    budget, noise = Budget(epsilon), Noise(rng if seeded else None)
    # An edge raises two degrees by one, and sorting moves the sequences no further apart.
    noisy = noise.counts(np.sort(graph.degrees), budget.spend("degrees"), sensitivity=2)
    degrees = np.clip(np.rint(isotonic_regression(noisy).x), 0, graph.node_count - 1).astype(np.int64)
    edges = pair_up(np.repeat(rng.permutation(graph.node_count), degrees), rng)
    return Draw(Graph.from_edges(*pair_ends(edges), graph.ids), budget.claim())


def pair_up(stubs: Ints, rng: np.random.Generator) -> Ints:
    """Pair the edge ends at random. Those that make a loop or a repeat try again, and at last are dropped."""
    edges = np.empty(0, np.int64)
    for _ in range(PAIRING_ROUNDS):
        ends = rng.permutation(stubs)[: len(stubs) // 2 * 2].reshape(-1, 2)
        proper = np.flatnonzero(ends[:, 0] != ends[:, 1])
        numbers, first = np.unique(pair_numbers(*ends[proper].T), return_index=True)
        new = ~np.isin(numbers, edges, assume_unique=True, kind="sort")
        edges = np.concatenate([edges, numbers[new]])
        stubs = np.delete(ends, proper[first[new]], axis=0).ravel()
        if not len(stubs):
            break
    return edges
