"""Private label propagation.

1. Degrees. Each gets noise, and the nodes are sorted from the highest noisy degree down.
2. Votes, with an epsilon of v. Nodes choose labels in turn. A label scores w x (the neighbours that hold it, less a
   penalty on large labels) plus exponential noise of mean 1, and the highest score wins. The core, whose nodes have
   edges to spare, goes first and chooses in p passes at w = v / (2p - 1). Each other node chooses once, at w = v.
3. Merging. Labels that belong together are joined, on noisy counts of the edges between them.

The draw is report-noisy-max. It costs the same as a draw in proportion to exp(score), and picks the leader more often.

Proof. Let G' be G with one more edge {a, b}. Take as the output the whole transcript: the noisy degrees, every label
drawn, and the noisy counts. Its chance is the product of its steps' chances, each given the steps before. Given
those, the order, the core, the number of labels, the penalties, the weights and the split of epsilon are the same
under G and G'. So it is enough to bound each step's ratio.

- Counts. The edge changes two degrees by one, and one count between labels by one. Two-sided geometric noise, scaled
  to those sensitivities of 2 and 1, bounds each ratio by e to the power of that step's epsilon.
- One draw. The edge matters only in a draw of a while b holds a label, or the reverse. There it raises the score of
  one label, L, by w. Fix the noise of all labels but one, M. Then M wins when its noise exceeds some threshold t,
  which has chance S(t) = min(1, e^-t). In G' the threshold is lower by w if M is L, and otherwise higher by at most
  w. That changes S(t) by a factor of at most e^w, and averaging over the fixed noise keeps the bound.
- All draws. Say a is before b in the order. If b is outside the core, it has no label during any draw of a, so the
  edge matters in b's one draw only, at weight v. If b is in the core, so is a. The edge then matters in b's draw in
  the first pass, and in both nodes' draws in each later one: 2p - 1 draws, whose weights sum to v.

The three steps' epsilons sum to epsilon in every transcript, so the whole ratio is within e^epsilon.
"""

import math
from typing import Any

import numpy as np

from coterie.graph import Floats, Graph, Ints
from coterie.jit import kernel
from coterie.partition import Partition
from coterie.privacy.differential.budget import Budget
from coterie.privacy.differential.noise import Noise
from coterie.privacy.release import Draw

DEGREE_SHARE = 0.15
# Merging takes enough for noise of a 500th of the edge count, within these shares of epsilon.
MERGE_PRECISION, LEAST_MERGE_SHARE, MOST_MERGE_SHARE = 500, 0.02, 0.08
MOST_LABELS = 48
LABEL_GROWTH = 0.65
# A node is in the core if its degree times epsilon is at least this.
CORE_EVIDENCE = 40.0
PASSES = 2
NODES_AT_ONCE = 2**13


def draw(
    graph: Graph,
    rng: np.random.Generator,
    *,
    epsilon: float,
    seeded: bool,
    labels: int | None = None,
    passes: int | None = None,
) -> Draw:
    budget, noise = Budget(epsilon), Noise(rng if seeded else None)
    chosen, facts = find_communities(graph, budget, budget.total, noise, labels, passes)
    return Draw(Partition(graph.ids, chosen), budget.claim(**facts))


def find_communities(
    graph: Graph,
    budget: Budget,
    epsilon: float,
    noise: Noise,
    labels: int | None = None,
    passes: int | None = None,
    label_growth: float = LABEL_GROWTH,
) -> tuple[Ints, dict[str, Any]]:
    """Spend `epsilon` of `budget` on each node's community. Also returns the settings, for the certificate."""
    degree_epsilon = budget.spend("degrees", DEGREE_SHARE * epsilon)
    noisy_degrees = noise.counts(graph.degrees, degree_epsilon, sensitivity=2)
    degrees = estimate_degrees(noisy_degrees, 2 / degree_epsilon)
    order = np.lexsort((noise.uniforms(graph.node_count), -noisy_degrees))

    labels, passes = labels or default_label_count(degrees, label_growth * epsilon), passes or PASSES
    merge_share = MERGE_PRECISION / (float(degrees.sum()) / 2 * epsilon)
    merge_share = min(max(merge_share, LEAST_MERGE_SHARE), MOST_MERGE_SHARE)
    merge_epsilon = budget.spend("merging", merge_share * epsilon)
    vote_epsilon = budget.spend("votes", min((1 - DEGREE_SHARE - merge_share) * epsilon, budget.left))
    core_size = int(np.sum(degrees * vote_epsilon >= CORE_EVIDENCE))
    chosen = propagate(graph, order, degrees, core_size, labels, passes, vote_epsilon, noise)
    chosen = merge(graph, chosen, labels, merge_epsilon, noise)
    return np.unique(chosen, return_inverse=True)[1], {"labels": labels, "passes": passes}


def estimate_degrees(noisy: Ints, scale: float) -> Floats:
    """Posterior means, under a log-normal prior around the noisy mean. Noise alone makes many negative."""
    size = len(noisy)
    mean = min(max(float(noisy.mean()), 2), size)
    candidates = np.geomspace(1, size, 64)
    values, rows = np.unique(np.clip(noisy, 1, size), return_inverse=True)
    prior = -((np.log(candidates / mean) + 0.6) ** 2) / 2.4
    # The candidates are too far apart to resolve very faint noise.
    fit = prior - np.abs(values[:, None] - candidates) / max(scale, 1)
    weights = np.exp(fit - fit.max(axis=1, keepdims=True))
    estimates: Floats = (weights * candidates).sum(axis=1) / weights.sum(axis=1)
    return estimates[rows]


def default_label_count(degrees: Floats, growth: float) -> int:
    """More labels allow finer communities, but give the noise more chances to outvote the neighbours."""
    wanted = 1.5 + growth * math.sqrt(degrees.mean())
    return max(2, round(min(wanted, MOST_LABELS, 1.5 * math.sqrt(len(degrees)))))


def propagate(
    graph: Graph,
    order: Ints,
    degrees: Floats,
    core_size: int,
    label_count: int,
    passes: int,
    epsilon: float,
    noise: Noise,
) -> Ints:
    """The first `core_size` nodes of `order` choose `passes` times, and then the others once."""
    labels = np.full(graph.node_count, -1, np.int32)
    volumes = np.zeros(label_count)
    core, rest = order[:core_size], order[core_size:]
    # An edge of the core is in one draw of the first pass, and in two of every later one.
    core_weight = epsilon / (2 * passes - 1)
    penalties = degrees / degrees.sum()
    for nodes, weight in [*[(core, core_weight)] * passes, (rest, epsilon)]:
        for start in range(0, len(nodes), NODES_AT_ONCE):
            turns = nodes[start : start + NODES_AT_ONCE]
            scores = noise.exponentials(len(turns) * label_count).reshape(-1, label_count)
            _choose(graph.indptr, graph.indices, turns, degrees, penalties, weight, scores, labels, volumes)
    return labels


def merge(graph: Graph, labels: Ints, label_count: int, epsilon: float, noise: Noise) -> Ints:
    """Join the two labels that gain most modularity, for as long as the gain stands out from the noise."""
    sources, targets = (labels[ends] for ends in graph.edges())
    cells = np.minimum(sources, targets) * label_count + np.maximum(sources, targets)
    counts = np.bincount(cells, minlength=label_count**2).reshape(label_count, -1)
    upper = np.triu_indices(label_count)
    noisy = np.zeros(counts.shape)
    noisy[upper] = noise.counts(counts[upper], epsilon)
    noisy += noisy.T
    volumes = np.maximum(noisy.sum(axis=1), 1)
    gains = noisy - np.outer(volumes, volumes) / volumes.sum()
    merged = np.arange(label_count)
    while True:
        sizes = np.bincount(merged, minlength=label_count)
        margins = np.triu(gains - 3 * np.sqrt(np.outer(sizes, sizes)) / epsilon, 1)
        kept, gone = divmod(int(margins.argmax()), label_count)
        if margins[kept, gone] <= 0:
            return merged[labels]
        gains[kept] += gains[gone]
        gains[:, kept] += gains[:, gone]
        gains[gone] = gains[:, gone] = 0
        merged[merged == gone] = kept


@kernel
def _choose(
    indptr: Ints, indices: Ints, turns: Ints, degrees: Floats, penalties: Floats, weight: float,
    scores: Floats, labels: Ints, volumes: Floats,
) -> None:  # fmt: skip
    """`scores` holds a row of noise for each turn. `volumes` sums the estimated degrees under each label."""
    for turn in range(len(turns)):
        node = turns[turn]
        if labels[node] >= 0:
            volumes[labels[node]] -= degrees[node]
        for arc in range(indptr[node], indptr[node + 1]):
            if labels[indices[arc]] >= 0:
                scores[turn, labels[indices[arc]]] += weight
        best = 0
        for label in range(len(volumes)):
            scores[turn, label] -= weight * penalties[node] * volumes[label]
            if scores[turn, label] > scores[turn, best]:
                best = label
        labels[node] = best
        volumes[best] += degrees[node]
