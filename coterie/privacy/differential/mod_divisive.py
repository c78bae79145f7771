"""ModDivisive (Nguyen et al. 2016, 5.1): split the nodes again and again by the exponential mechanism.

The score is modularity times the edge count. One edge changes it by less than 3, as in the paper, and in
this form the edge count need not be public. All the splits of a level run as one Metropolis chain.
"""

import numpy as np

from coterie.errors import CoterieError
from coterie.graph import Floats, Graph, Ints
from coterie.jit import kernel
from coterie.partition import Partition
from coterie.privacy.differential.best_cut import best_cut, spend_on_cut
from coterie.privacy.differential.budget import Budget
from coterie.privacy.differential.noise import Noise
from coterie.privacy.release import Draw

SENSITIVITY = 3
LEVEL_RATIO = 2.0
SWEEPS = 50
MOST_LEAVES = 2**20
STEPS_AT_ONCE = 2**16


def draw(
    graph: Graph,
    rng: np.random.Generator,
    *,
    epsilon: float,
    seeded: bool,
    fan_out: int = 4,
    levels: int | None = None,
    sweeps: int | None = None,
) -> Draw:
    budget, noise = Budget(epsilon), Noise(rng if seeded else None)
    levels, sweeps = levels or default_levels(epsilon), sweeps or SWEEPS
    if fan_out**levels > MOST_LEAVES:
        raise CoterieError(f"The tree would have over {MOST_LEAVES:,} leaves. Lower --fan-out or --levels.")
    cut_epsilon = spend_on_cut(budget, levels, graph.node_count)
    shares = LEVEL_RATIO ** -np.arange(levels)
    leaves: Ints = np.zeros(graph.node_count, np.int32)
    for level_epsilon in budget.spend("splits") * shares / shares.sum():
        leaves = split(graph, leaves, fan_out, level_epsilon, sweeps, noise)
    labels = best_cut(graph, leaves, fan_out, levels, cut_epsilon, noise)
    return Draw(Partition(graph.ids, labels), budget.claim(chain=True, levels=levels, sweeps=sweeps))


def default_levels(epsilon: float) -> int:
    """A second level takes a third of the budget from the first, which pays only when there is plenty."""
    return 1 + (epsilon >= 10) + (epsilon >= 40)


def split(graph: Graph, parents: Ints, fan_out: int, epsilon: float, sweeps: int, noise: Noise) -> Ints:
    """Each node's new group: its parent's number with one more digit."""
    groups = (parents * fan_out + noise.integers(fan_out, graph.node_count)).astype(np.int32)
    volumes = np.bincount(groups, graph.degrees, minlength=(int(parents.max()) + 1) * fan_out).astype(
        np.int64
    )
    steps, sharpness = sweeps * graph.node_count, epsilon / (2 * SENSITIVITY)
    for done in range(0, steps, STEPS_AT_ONCE):
        count = min(STEPS_AT_ONCE, steps - done)
        proposals, slack = noise.integers(graph.node_count * (fan_out - 1), count), noise.exponentials(count)
        _walk(graph.indptr, graph.indices, groups, volumes, fan_out, proposals, slack / sharpness)
    return groups


@kernel
def _walk(
    indptr: Ints, indices: Ints, groups: Ints, volumes: Ints, fan_out: int, proposals: Ints, slack: Floats
) -> None:
    """A proposal names a node and a sibling of its group. It is taken unless the score falls by its slack."""
    ends = max(len(indices), 1)
    for step in range(len(proposals)):
        node, shift = divmod(proposals[step], fan_out - 1)
        old = groups[node]
        new = old - old % fan_out + (old + shift + 1) % fan_out
        gained = 0
        for arc in range(indptr[node], indptr[node + 1]):
            group = groups[indices[arc]]
            gained += int(group == new) - int(group == old)
        degree = indptr[node + 1] - indptr[node]
        if gained - degree * (volumes[new] - volumes[old] + degree) / ends + slack[step] >= 0:
            groups[node] = new
            volumes[old] -= degree
            volumes[new] += degree
