"""A differentially private graph that keeps communities and degrees.

1. `propagation` finds communities, with a share of epsilon. Call the rest r.
2. Each node's number of edges inside its community gets noise at r.
3. Each node's number of edges that leave it gets noise at 3r / 4, and the number between each two communities at
   r / 4.
4. The noisy numbers are shrunk, and a random graph is drawn to match them.

Proof. Let G' be G with one more edge {a, b}, and take as the output the communities and all the noisy numbers. Step 1
bounds the ratio of any communities' chances by its own epsilon. Given the communities, a and b are in the same one
under both graphs, or under neither. If they are, two inner degrees differ by one and nothing in step 3 differs, so
two-sided geometric noise for a sensitivity of 2 bounds the ratio by e^r. If not, nothing in step 2 differs; two outer
degrees and one count differ by one, and the ratio is at most e^(3r/4) e^(r/4). So the whole ratio is within
e^epsilon either way. Step 4 reads no edge.
"""

import numpy as np

from coterie.graph import Floats, Graph, Ints
from coterie.privacy.differential import propagation
from coterie.privacy.differential.budget import Budget
from coterie.privacy.differential.degree_series import pair_up
from coterie.privacy.differential.noise import Noise
from coterie.privacy.differential.pairs import pair_ends, pair_numbers
from coterie.privacy.release import Draw

COMMUNITY_SHARE = 0.7
LABEL_GROWTH = (
    1.1  # more labels than modularity would ask for, since the graph shows nothing finer than they do
)
OUTER_DEGREE_SHARE = 0.75
_CANDIDATES = 48
_REFITS = 10


def draw(graph: Graph, rng: np.random.Generator, *, epsilon: float, seeded: bool) -> Draw:
    budget, noise = Budget(epsilon), Noise(rng if seeded else None)
    share = COMMUNITY_SHARE * budget.total
    labels, facts = propagation.find_communities(graph, budget, share, noise, label_growth=LABEL_GROWTH)
    rest = budget.spend("ties inside and between communities")
    outer_epsilon, between_epsilon = OUTER_DEGREE_SHARE * rest, (1 - OUTER_DEGREE_SHARE) * rest
    inner, outer, between = tie_counts(graph, labels)
    inner = noise.counts(inner, rest, sensitivity=2)
    outer = noise.counts(outer, outer_epsilon, sensitivity=2)
    between = noise.counts(between, between_epsilon)

    groups = np.split(np.argsort(labels), np.cumsum(np.bincount(labels))[:-1])
    edges, reach = [], np.empty(len(labels))
    for nodes in groups:
        degrees = shrunk(inner[nodes], 2 / rest, len(nodes) - 1)
        edges.append(pair_up(np.repeat(nodes, _rounded(degrees, rng)), rng))
        reach[nodes] = shrunk(outer[nodes], 2 / outer_epsilon, len(labels) - len(nodes))
    # The crossing edges have been counted twice over. Each count is weighed by the other's variance.
    variances = len(outer) / outer_epsilon**2, len(between) / between_epsilon**2
    crossing = np.average([between.sum(), outer.sum() / 2], weights=variances)
    edges += _crossing_edges(groups, reach, _rounded(_with_sum(between, max(crossing, 0)), rng), rng)
    output = Graph.from_edges(*pair_ends(np.concatenate(edges)), graph.ids)
    return Draw(output, budget.claim(**facts, communities=len(groups)), labels)


def tie_counts(graph: Graph, labels: Ints) -> tuple[Ints, Ints, Ints]:
    """Each node's edges inside its community and out of it, and the edges between each two, by `pair_numbers`."""
    sources, targets = graph.edges()
    crossing = labels[sources] != labels[targets]
    outer = np.bincount(np.concatenate([sources[crossing], targets[crossing]]), minlength=len(labels))
    count = int(labels.max()) + 1
    pairs = pair_numbers(labels[sources[crossing]], labels[targets[crossing]])
    return graph.degrees - outer, outer, np.bincount(pairs, minlength=count * (count - 1) // 2)


def shrunk(noisy: Ints, scale: float, most: int) -> Floats:
    """Posterior means, from 0 to `most`, under a prior that is fitted to the noisy values themselves."""
    values, rows, counts = np.unique(np.clip(noisy, 0, most), return_inverse=True, return_counts=True)
    candidates = np.unique(np.round(np.geomspace(1, values[-1] + 1, _CANDIDATES)) - 1)
    distances = np.abs(values[:, None] - candidates)
    likelihoods = np.exp((distances.min(axis=1, keepdims=True) - distances) / scale)
    prior = np.ones(len(candidates))
    for _ in range(_REFITS):
        posteriors = likelihoods * prior
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        prior = counts @ posteriors
    means = (posteriors @ candidates)[rows]
    # The prior's few refits leave it too heavy, while the noisy sum is unbiased.
    scaled: Floats = np.minimum(means * max(noisy.sum(), 0) / max(means.sum(), 1e-9), most)
    return scaled


def _crossing_edges(groups: list[Ints], reach: Floats, counts: Ints, rng: np.random.Generator) -> list[Ints]:
    """Edges between the communities, whose ends are chosen in proportion to `reach`."""
    chances = [(reach[nodes] + 1e-9) / (reach[nodes] + 1e-9).sum() for nodes in groups]
    edges = []
    for first, second, count in zip(*pair_ends(np.arange(len(counts))), counts, strict=True):
        ends = (rng.choice(groups[group], count, p=chances[group]) for group in (first, second))
        edges.append(pair_numbers(*ends))
    return edges


def _with_sum(noisy: Ints, total: float) -> Floats:
    """The nearest values that are not negative and add up to `total`. Clipping alone would add edges."""
    falling = np.sort(noisy)[::-1]
    excess = (np.cumsum(falling) - total) / np.arange(1, len(noisy) + 1)
    lowered: Floats = np.maximum(noisy - excess.max(initial=-np.inf), 0)
    return lowered


def _rounded(values: Floats, rng: np.random.Generator) -> Ints:
    return (values + rng.random(len(values))).astype(np.int64)
