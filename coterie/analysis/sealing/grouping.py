"""Splits the open region into groups by modularity, although most of the network is unseen."""

from __future__ import annotations

import numpy as np

from coterie.graph import Floats, Ints
from coterie.jit import kernel


def group(indptr: Ints, indices: Ints, volumes: Floats, scale: float) -> Ints:
    """Louvain's method; two groups join if more ties run between them than `scale` times both volumes."""
    ones = np.ones(len(indices), np.int32)
    labels = np.arange(len(volumes), dtype=np.int32)
    level = (indptr, indices, ones, volumes)
    while True:
        merged = np.arange(len(level[3]), dtype=np.int32)
        count = _move(*level, merged, scale)
        if count == len(merged):
            break
        labels = merged[labels]
        level = _contract(*level, merged, count)
    _move(indptr, indices, ones, volumes, labels, scale)
    return labels


@kernel
def _move(indptr: Ints, indices: Ints, weights: Ints, volumes: Floats, labels: Ints, scale: float) -> int:
    """Move nodes to their best group until none gains. Renumbers the groups and returns their number."""
    size = len(labels)
    totals = np.zeros(size, np.float64)
    ties, touched = np.zeros(size, np.int32), np.zeros(size, np.int32)
    calm = np.zeros(size, np.int32)
    for node in range(size):
        totals[labels[node]] += volumes[node]
    moved = True
    while moved:
        moved = False
        for node in range(size):
            if calm[node]:
                continue
            calm[node] = 1
            found = 0
            for slot in range(indptr[node], indptr[node + 1]):
                label = labels[indices[slot]]
                if ties[label] == 0:
                    touched[found] = label
                    found += 1
                ties[label] += weights[slot]
            best = own = labels[node]
            totals[own] -= volumes[node]
            price = scale * volumes[node]
            best_gain = ties[own] - price * totals[own] + 1e-9
            for index in range(found):
                label = touched[index]
                gain = ties[label] - price * totals[label]
                ties[label] = 0
                if gain > best_gain:
                    best, best_gain = label, gain
            totals[best] += volumes[node]
            if best != own:
                labels[node], moved = best, True
                for slot in range(indptr[node], indptr[node + 1]):
                    if labels[indices[slot]] != best:
                        calm[indices[slot]] = 0
    count = 0
    for node in range(size):
        if ties[labels[node]] == 0:
            count += 1
            ties[labels[node]] = count
        labels[node] = ties[labels[node]] - 1
    return count


@kernel
def _contract(
    indptr: Ints, indices: Ints, weights: Ints, volumes: Floats, labels: Ints, count: int
) -> tuple[Ints, Ints, Ints, Floats]:
    """The graph of the groups."""
    first, following = np.zeros(count, np.int32), np.zeros(len(labels), np.int32)
    totals = np.zeros(count, np.float64)
    for node in range(len(labels)):
        following[node], first[labels[node]] = first[labels[node]], node + 1
        totals[labels[node]] += volumes[node]
    bounds, slots = np.zeros(count + 1, np.int64), np.zeros(count, np.int64)
    others, ties = np.zeros(len(indices), np.int32), np.zeros(len(indices), np.int32)
    used = 0
    for label in range(count):
        node = first[label] - 1
        while node >= 0:
            for slot in range(indptr[node], indptr[node + 1]):
                other = labels[indices[slot]]
                if other != label:
                    if slots[other] <= bounds[label]:
                        others[used] = other
                        used += 1
                        slots[other] = used
                    ties[slots[other] - 1] += weights[slot]
            node = following[node] - 1
        bounds[label + 1] = used
    return bounds, others[:used], ties[:used], totals
