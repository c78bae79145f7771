"""Random overlapping communities, as plain sets and as a `Partition` of the same."""

import numpy as np

from coterie.partition import Partition


def random_sets(rng, size):
    """Of very different sizes, some holding most nodes. Together they cover all."""
    sets = [
        set(np.flatnonzero(rng.random(size) < rng.random() ** 2).tolist()) for _ in range(rng.integers(2, 8))
    ]
    sets.append(set(range(size)).difference(*sets))
    return [members for members in sets if members]


def as_partition(sets, size):
    labels, overlaps = np.full(size, -1), []
    for community, members in enumerate(sets):
        for node in members:
            if labels[node] < 0:
                labels[node] = community
            else:
                overlaps.append((node, community))
    return Partition(range(size), labels, np.array(overlaps, np.int64).reshape(-1, 2))
