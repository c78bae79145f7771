"""Whether a small network, read to its end, has communities. Its groups are too small to show it one by one."""

from __future__ import annotations

import numpy as np

from coterie.analysis.kernels.level import NO_WEIGHTS, Level, Scratch
from coterie.analysis.kernels.multilevel import climb
from coterie.analysis.kernels.rules import UNIT
from coterie.graph import Ints
from coterie.known import KnownGraph

SMALL_NETWORK = 200  # accounts
SHUFFLES, DEVIATIONS = 40, 2


def beats_shuffles(known: KnownGraph, rng: np.random.Generator) -> bool:
    """Whether the known graph has a clearly higher modularity than random ones with its degrees."""
    indptr, indices = known.adjacency(np.arange(known.size, dtype=np.int32))
    chance = [_best_modularity(*_shuffled(indptr, rng), rng) for _ in range(SHUFFLES)]
    return bool(_best_modularity(indptr, indices, rng) > np.mean(chance) + DEVIATIONS * np.std(chance))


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
    strengths = (degrees * UNIT).astype(np.int64)
    level = Level(indptr[:-1], degrees.astype(np.uint32), indices.view(np.uint32), NO_WEIGHTS, strengths)
    singletons = np.arange(len(degrees), dtype=np.uint32)
    labels = climb(level, singletons, 1 / volume / UNIT, rng, Scratch.of(len(degrees)))
    inside = np.mean(labels[_owners(indptr)] == labels[indices])
    return float(inside - np.square(np.bincount(labels, degrees) / volume).sum())
