"""How well an uncertain graph hides each node from an attacker who knows its degree (Xiao, 2.2 and 5.1).

The attacker's knowledge of a person gives each released node a weight. The entropy of those weights is the
logarithm of the size of the crowd that the person hides in.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.special import entr

from coterie.graph import Floats, Graph, Ints
from coterie.jit import kernel

Distributions: TypeAlias = Any  # a `csr_array`: for each node, the chance of each degree

ROUNDING = 1e-9


def degree_distributions(graph: Graph) -> Distributions:
    size = graph.node_count
    offsets = graph.indptr + np.arange(size + 1)
    masses = np.zeros(offsets[-1])
    probabilities = np.ones(len(graph.indices)) if graph.probabilities is None else graph.probabilities
    _convolve(graph.indptr, probabilities, masses)
    degrees = np.arange(len(masses)) - np.repeat(offsets[:-1], graph.degrees + 1)
    table = csr_array((masses, degrees, offsets), shape=(size, size))
    table.eliminate_zeros()
    return table


def expected_degrees(distributions: Distributions) -> Floats:
    expected: Floats = distributions @ np.arange(distributions.shape[1])
    return expected


def degree_entropies(released: Distributions) -> tuple[Floats, Floats]:
    """For each degree, the entropy in nats of who has it, and how many are expected to. Unheld degrees get 0."""
    totals, terms = released.sum(axis=0), released.copy()
    terms.data = entr(released.data / totals[released.indices])
    return terms.sum(axis=0), totals


def match_chances(known: Distributions, released: Distributions) -> Floats:
    """For each known node and each released one, the chance that their degrees are equal."""
    chances: Floats = (known @ released.T).toarray()
    return chances


def crowds(known: Distributions, released: Distributions, attacker: str, enough: float = np.inf) -> Floats:
    """The size of each node's crowd. One of at least `enough` may be understated, but not below that."""
    entropies, totals = degree_entropies(released)
    if attacker == "expected-degree":
        # The thesis's example rounds the expected degree up. An attacker may as well round to the nearest.
        expected = expected_degrees(known)
        guesses = (np.ceil(expected - ROUNDING), np.floor(expected + 0.5 - ROUNDING))
        smaller: Floats = np.exp(entropies[np.array(guesses, np.int64)].min(axis=0))
        return smaller
    # The weights are a mixture of those for single degrees, and entropy is concave. That decides most nodes.
    sizes: Floats = np.exp(known @ (totals * entropies) / np.maximum(known @ totals, 1e-300))
    undecided = np.flatnonzero(sizes < enough)
    batch = max(1, 4_000_000 // known.shape[0])
    for start in range(0, len(undecided), batch):
        nodes = undecided[start : start + batch]
        chances = match_chances(known[nodes], released)
        sizes[nodes] = np.exp(entr(chances / np.maximum(chances.sum(axis=1), 1e-300)[:, None]).sum(axis=1))
    return sizes


@kernel
def _convolve(indptr: Ints, probabilities: Floats, masses: Floats) -> None:
    """Each node's row of `masses` is one longer than its row of edges."""
    for node in range(len(indptr) - 1):
        start = indptr[node] + node
        masses[start] = 1.0
        for seen in range(indptr[node + 1] - indptr[node]):
            chance = probabilities[indptr[node] + seen]
            for place in range(start + seen + 1, start, -1):
                masses[place] = masses[place] * (1 - chance) + masses[place - 1] * chance
            masses[start] *= 1 - chance
