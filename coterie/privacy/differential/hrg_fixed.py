"""HRG-Fixed (Nguyen et al. 2016, 5.2): seat the nodes at the leaves of a balanced binary tree.

The exponential mechanism's score is the log-likelihood of a hierarchical random graph, in which each fork has
its own chance of an edge between its two sides. The paper does not say how the tree becomes communities;
we use BestCut on its top levels.

Forks and seats are numbered as in a heap: the root is 1, and the sides of `fork` are `2 * fork` and the next.
"""

import math

import numpy as np

from coterie.graph import Floats, Graph, Ints
from coterie.jit import kernel
from coterie.partition import Partition
from coterie.privacy.differential.best_cut import best_cut, spend_on_cut
from coterie.privacy.differential.budget import Budget
from coterie.privacy.differential.noise import Noise
from coterie.privacy.release import Draw

MOST_CUT_LEVELS = 6
STEPS_AT_ONCE = 2**16


def draw(
    graph: Graph, rng: np.random.Generator, *, epsilon: float, seeded: bool, sweeps: int | None = None
) -> Draw:
    budget, noise = Budget(epsilon), Noise(rng if seeded else None)
    # The paper's 1,000 sweeps would take a large graph many minutes.
    sweeps = sweeps or min(1000, max(20, 2_000_000 // graph.node_count))
    depth = tree_depth(graph.node_count)
    levels = min(depth, MOST_CUT_LEVELS)
    cut_epsilon = spend_on_cut(budget, levels, graph.node_count)
    seats = seat(graph, budget.spend("tree"), sweeps, noise)
    labels = best_cut(graph, (seats - 2**depth) >> (depth - levels), 2, levels, cut_epsilon, noise)
    return Draw(Partition(graph.ids, labels), budget.claim(chain=True, sweeps=sweeps))


def tree_depth(node_count: int) -> int:
    return max(1, (node_count - 1).bit_length())


def seat(graph: Graph, epsilon: float, sweeps: int, noise: Noise) -> Ints:
    """Each node's seat. The seats in use are spread evenly, which balances the tree."""
    size, depth = graph.node_count, tree_depth(graph.node_count)
    width = 2**depth
    seats: Ints = (width + noise.permutation(size) * width // size).astype(np.int32)
    below = np.bincount(seats, minlength=2 * width)
    for level in reversed(range(depth)):
        below[2**level : 2 ** (level + 1)] = below[2 ** (level + 1) : 2 ** (level + 2)].reshape(-1, 2).sum(1)
    pairs = below[::2] * below[1::2]
    # How far above two seats their fork is, by the exclusive or of their numbers.
    heights = np.frexp(np.arange(width))[1].astype(np.int8)
    sources, targets = (seats[ends] for ends in graph.edges())
    edges = np.bincount(sources >> heights[sources ^ targets], minlength=width)

    steps, sharpness = sweeps * size, epsilon / (2 * 2 * math.log(max(size, 2)))
    changes = np.zeros((2, depth + 1), np.int64)
    for done in range(0, steps, STEPS_AT_ONCE):
        count = min(STEPS_AT_ONCE, steps - done)
        swaps, slack = noise.integers(size, 2 * count), noise.exponentials(count) / sharpness
        _walk(graph.indptr, graph.indices, seats, heights, pairs, edges, changes, swaps, slack)
    return seats


@kernel
def _walk(
    indptr: Ints, indices: Ints, seats: Ints, heights: Ints, pairs: Ints, edges: Ints, changes: Ints,
    swaps: Ints, slack: Floats,
) -> None:  # fmt: skip
    """Swap two nodes' seats unless the log-likelihood falls by more than the step's slack.

    `changes[side, height]` is the change in edges at the fork that far above one of the two seats.
    """
    for step in range(len(slack)):
        for height in range(changes.shape[1]):
            changes[0, height] = changes[1, height] = 0
        for side in range(2):
            node, other = swaps[2 * step + side], swaps[2 * step + 1 - side]
            for arc in range(indptr[node], indptr[node + 1]):
                if indices[arc] != other:
                    changes[side, heights[seats[node] ^ seats[indices[arc]]]] -= 1
                    changes[1 - side, heights[seats[other] ^ seats[indices[arc]]]] += 1
        first, second = swaps[2 * step], swaps[2 * step + 1]
        # The two paths meet at `top`, and nothing changes above it.
        top = heights[seats[first] ^ seats[second]]
        changes[0, top] += changes[1, top]
        changes[1, top] = 0
        gain = 0.0
        for side in range(2):
            for height in range(1, top + 1):
                if changes[side, height]:
                    fork = seats[swaps[2 * step + side]] >> height
                    gain += _log_likelihood(edges[fork] + changes[side, height], pairs[fork])
                    gain -= _log_likelihood(edges[fork], pairs[fork])
        if gain + slack[step] >= 0:
            for side in range(2):
                for height in range(1, top + 1):
                    edges[seats[swaps[2 * step + side]] >> height] += changes[side, height]
            seats[first], seats[second] = seats[second], seats[first]


@kernel
def _log_likelihood(edges: int, pairs: int) -> float:
    if edges == 0 or edges == pairs:
        return 0.0
    return edges * math.log(edges / pairs) + (pairs - edges) * math.log1p(-edges / pairs)
