"""One attempt at an obfuscation: choose edges, and move their probabilities (Xiao, Algorithm 7).

As in the prose, an edge that is picked leaves the graph with its own probability, so that a certain graph is
treated as Boldi et al. treat it. Line 5 is read as uniqueness times (1 - centrality).

One addition: an edge's own relevance damps its noise, and its chance of leaving. Centrality alone is blind to the edges
that are added, which change reliability most when they join a small component to a large one.
"""

from __future__ import annotations

import numpy as np
from scipy.special import erf, erfinv

from coterie.graph import Floats, Graph, Ints
from coterie.privacy.obfuscate.relevance import Relevance
from coterie.privacy.worlds import chances, edge_keys, world

_WHITE_NOISE = 0.01  # the share of edges that move by any amount, whatever sigma is
_DIGITS = 4  # the low bits of a float could tell a moved probability from a true one
_PICKING_ROUNDS = 20  # a small or dense graph may not have as many new pairs as are wanted


class Perturbation:
    """The parts of an attempt that do not depend on sigma. With no `relevance` it is blind to reliability."""

    def __init__(self, graph: Graph, uniqueness: Floats, relevance: Relevance | None, spared: int) -> None:
        self._ids, self._keys, self._chances = graph.ids, edge_keys(graph), chances(graph)
        self._relevance = relevance
        self._stakes = np.zeros(graph.edge_count) if relevance is None else relevance.of_edges
        centralities = np.zeros(graph.node_count)
        if relevance is not None and relevance.centralities.any():
            centralities = relevance.centralities / (relevance.centralities.max() * 1.001)
        self._weights = uniqueness * (1 - centralities)
        # The tolerance is spent on the nodes that are hardest and dearest to hide. Their edges stay as they are.
        self._weights[np.lexsort((-uniqueness, -uniqueness * centralities))[:spared]] = 0

    def attempt(self, sigma: float, multiplier: float, rng: np.random.Generator) -> Graph:
        kept, added = self._pick(round((multiplier - 1) * max(len(self._keys), len(self._weights))), rng)
        keys = np.concatenate([self._keys[kept], added])
        sources, targets = keys >> 32, keys & 0xFFFFFFFF
        probabilities = np.concatenate([self._chances[kept], np.zeros(len(added))])
        stakes: Floats = np.zeros(len(added))
        if self._relevance is not None:
            stakes = self._relevance.of_absent(added >> 32, added & 0xFFFFFFFF)
        free = (self._weights[sources] > 0) & (self._weights[targets] > 0)
        if free.any():
            damping = self._damping(np.concatenate([self._stakes[kept], stakes]))[free]
            weights = (self._weights[sources] + self._weights[targets])[free] * damping
            shifts = _half_normal(sigma * weights / weights.mean(), rng)
            white = rng.random(len(shifts)) < _WHITE_NOISE * damping / damping.mean()
            probabilities[free] += (1 - 2 * probabilities[free]) * np.where(
                white, rng.random(len(shifts)), shifts
            )
        probabilities = probabilities.round(_DIGITS)
        possible = probabilities > 0
        return Graph.from_edges(
            sources[possible], targets[possible], self._ids, probabilities=probabilities[possible]
        )

    def _damping(self, stakes: Floats) -> Floats:
        """A half for an edge on which as much hangs as on cutting one node off a tenth of the graph."""
        return 1 / (1 + 10 * stakes / len(self._weights))

    def _pick(self, wanted: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Which edges stay, and which pairs join them, once the candidates have grown by `wanted`."""
        picked = np.zeros(0, np.int64)
        for _ in range(_PICKING_ROUNDS):
            ends = rng.choice(len(self._weights), (2, 2 * wanted), p=self._weights / self._weights.sum())
            picked = np.concatenate([picked, (ends.min(axis=0) << 32 | ends.max(axis=0))[ends[0] != ends[1]]])
            picked = picked[np.sort(np.unique(picked, return_index=True)[1])]
            existing = np.isin(picked, self._keys)
            if len(picked) - 2 * existing.sum() >= wanted:
                break
        places = np.searchsorted(self._keys, picked[existing])
        leaving = self._chances[places] * self._damping(self._stakes[places])
        growth = np.ones(len(picked), np.int64)
        growth[existing] = np.where(rng.random(len(places)) < leaving, -1, 0)
        in_time = np.maximum.accumulate(np.cumsum(growth)) - growth < wanted
        dropped = places[(in_time & (growth < 0))[existing]]
        return np.delete(np.arange(len(self._keys)), dropped), picked[in_time & ~existing]


def representative(graph: Graph) -> Graph:
    """A certain graph whose degrees are near the expected ones: likely edges first, each if it brings them nearer."""
    (sources, targets), probabilities = graph.edges(), chances(graph)
    lacking = np.bincount(
        np.concatenate([sources, targets]), np.tile(probabilities, 2), graph.node_count
    ).tolist()
    present = np.zeros(graph.edge_count, np.bool_)
    for edge in np.argsort(-probabilities, kind="stable").tolist():
        ends = (sources[edge], targets[edge])
        if sum(abs(lacking[end] - 1) - abs(lacking[end]) for end in ends) < 0:
            present[edge] = True
            for end in ends:
                lacking[end] -= 1
    return world(graph, present)


def _half_normal(sigmas: Floats, rng: np.random.Generator) -> Floats:
    """Normal draws, cut to the range from 0 to 1."""
    scales = np.sqrt(2) * sigmas
    shifts: Floats = np.minimum(scales * erfinv(rng.random(len(sigmas)) * erf(1 / scales)), 1)
    return shifts
