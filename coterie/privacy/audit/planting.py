"""An attacker who plants a small gang of accounts before the release, and ties each victim to a few of them.

That cannot be done to a release that exists. So gangs are planted in a copy of the original, and a release
with the same plan is drawn from that, in memory. The search follows a path through the gang and keeps the
best partial matches, so that it outlasts some added or removed ties.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from coterie.errors import CoterieError
from coterie.graph import Bools, Graph, Ints
from coterie.privacy import ReleasePlan
from coterie.privacy.release import draw_release, renumbered
from coterie.privacy.worlds import chances, likeliest_world

_GANGS = 12
_NODES_PER_GANG = 300  # more gangs than this would change the graph under test


@dataclass(frozen=True)
class Gang:
    ties: Bools  # members by members; each is tied to the next
    victims: Ints
    marks: Bools  # victims by members


def planted_shares(
    original: Graph, plan: ReleasePlan, redraws: int, rng: np.random.Generator
) -> tuple[float | None, float]:
    """The share of victims found in the release, None if it cannot be redrawn, and after mere renaming."""
    count = min(max(original.node_count // _NODES_PER_GANG, 1), _GANGS)
    found: list[float] = []
    baseline: list[float] = []
    for _ in range(min(redraws, math.ceil(_GANGS / count))):
        gangs = [_random_gang(original.node_count, rng) for _ in range(count)]
        planted = _plant(original, gangs)
        positions = rng.permutation(planted.node_count)
        baseline += _victims_found(renumbered(planted, positions, planted.ids), positions, gangs)
        try:
            release = draw_release(planted, plan, int(rng.integers(2**63)))
        except CoterieError:
            continue
        assert isinstance(release.output, Graph)
        found += _victims_found(release.output, release.positions, gangs)
    return float(np.mean(found)) if found else None, float(np.mean(baseline))


def _random_gang(node_count: int, rng: np.random.Generator) -> Gang:
    size = min(max(node_count.bit_length(), 6), 12)
    ties = np.triu(rng.random((size, size)) < 0.5, 1) | np.eye(size, k=1, dtype=np.bool_)
    victims = rng.choice(node_count, min(2 * size, math.ceil(node_count / 4)), replace=False)
    triples = rng.permutation(list(itertools.combinations(range(size), 3)))[: len(victims)]
    marks = np.zeros((len(victims), size), np.bool_)
    np.put_along_axis(marks, triples, True, axis=1)
    return Gang(ties | ties.T, victims, marks)


def _plant(graph: Graph, gangs: list[Gang]) -> Graph:
    edges, size = [np.array(graph.edges())], graph.node_count
    for gang in gangs:
        victims, members = np.nonzero(gang.marks)
        edges += [size + np.array(np.nonzero(gang.ties)), np.array([gang.victims[victims], size + members])]
        size += len(gang.ties)
    sources, targets = np.concatenate(edges, axis=1)
    probabilities = None
    if graph.probabilities is not None:
        probabilities = np.concatenate([chances(graph), np.ones(len(sources) - graph.edge_count)])
    return Graph.from_edges(sources, targets, range(size), probabilities=probabilities)


def _victims_found(released: Graph, positions: Ints, gangs: list[Gang]) -> list[float]:
    seen = likeliest_world(released)
    keys = np.repeat(np.arange(seen.node_count), seen.degrees) << 32 | seen.indices
    shares = []
    for gang in gangs:
        members = _find(seen, keys, gang)
        patterns = np.zeros(seen.node_count, np.int64)
        for bit, member in enumerate(members.tolist()):
            patterns[seen.neighbours(member)] |= 1 << bit
        patterns[members] = 0
        wanted = gang.marks @ (1 << np.arange(len(gang.ties)))
        crowds = np.bincount(patterns, minlength=1 << len(gang.ties))[wanted]
        shares.append(float(((patterns[positions[gang.victims]] == wanted) / np.maximum(crowds, 1)).mean()))
    return shares


def _find(graph: Graph, keys: Ints, gang: Gang) -> Ints:
    """The path whose degrees and inner ties differ least from the gang's. Empty if no path is that long."""
    degrees, wanted = graph.degrees, gang.ties.sum(axis=0) + gang.marks.sum(axis=0)
    width = max(100, 2 * np.count_nonzero(degrees == wanted[0]))
    paths, errors = np.arange(graph.node_count)[:, None], np.abs(degrees - wanted[0])
    for member in range(1, len(wanted)):
        best = np.argsort(errors, kind="stable")[:width]
        branches = degrees[paths[best, -1]]
        parents = np.repeat(best, branches)
        steps = np.arange(len(parents)) - np.repeat(np.cumsum(branches) - branches, branches)
        nodes = graph.indices[graph.indptr[paths[parents, -1]] + steps]
        fresh = (paths[parents] != nodes[:, None]).all(axis=1)
        parents, nodes = parents[fresh], nodes[fresh]
        if len(nodes) == 0:
            return np.zeros(0, np.int64)
        pairs = paths[parents] << 32 | nodes[:, None]
        tied = keys[np.searchsorted(keys, pairs).clip(max=len(keys) - 1)] == pairs
        wrong = (tied != gang.ties[member, :member]).sum(axis=1)
        errors = errors[parents] + np.abs(degrees[nodes] - wanted[member]) + 2 * wrong
        paths = np.column_stack([paths[parents], nodes])
    closest: Ints = paths[errors.argmin()]
    return closest
