"""The communities of a small network that is read to its end. They are too small to beat chance one by one."""

from __future__ import annotations

import numpy as np

from coterie.crawler.sealing.groups import leiden
from coterie.graph import Ints
from coterie.known import KnownGraph

SMALL_NETWORK = 200  # accounts
SHUFFLES, DEVIATIONS = 40, 2


def proven_communities(known: KnownGraph, resolution: float, rng: np.random.Generator) -> list[Ints]:
    """Leiden's, if the known graph is small and has a clearly higher modularity than random ones with its degrees."""
    if known.size > SMALL_NETWORK or not known.tie_count:
        return []
    accounts = np.arange(known.size, dtype=np.int32)
    indptr, indices = known.adjacency(accounts)
    chance = [_best_modularity(*_shuffled(indptr, rng), rng) for _ in range(SHUFFLES)]
    if _best_modularity(indptr, indices, rng) <= np.mean(chance) + DEVIATIONS * np.std(chance):
        return []
    labels = leiden(indptr, indices, np.diff(indptr), resolution / len(indices), rng)
    return [accounts[labels == label] for label in np.unique(labels)]


def _owners(indptr: Ints) -> Ints:
    return np.repeat(np.arange(len(indptr) - 1, dtype=np.int32), np.diff(indptr))


def _shuffled(indptr: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Pairs the tie ends at random. Loops go and double ties stay, which only makes chance look better."""
    owners = _owners(indptr)
    pairs = rng.permutation(len(owners)).reshape(2, -1)
    indices = np.empty_like(owners)
    indices[pairs] = owners[pairs[::-1]]
    kept = indices != owners
    return np.append(0, kept.cumsum())[indptr], indices[kept]


def _best_modularity(indptr: Ints, indices: Ints, rng: np.random.Generator) -> float:
    degrees, volume = np.diff(indptr), len(indices)
    if not volume:
        return 0.0
    labels = leiden(indptr, indices, degrees, 1 / volume, rng)
    inside = np.mean(labels[_owners(indptr)] == labels[indices])
    return float(inside - np.square(np.bincount(labels, degrees) / volume).sum())
