"""How far each node's degree is from everyone else's: the more unique, the more noise it needs."""

from __future__ import annotations

import numpy as np

from coterie.graph import Floats
from coterie.privacy.obfuscate.anonymity import Distributions, expected_degrees

_LEAST_VARIANCE = 0.25  # a certain degree has none, and would be infinitely far from every other


def uniqueness(known: Distributions, attacker: str, k: int) -> Floats:
    """The inverse of a Gaussian kernel density: of expected degrees (Xiao, 4.2.2) or of distributions (5.2.1)."""
    means = expected_degrees(known)
    variances = known @ np.arange(known.shape[1], dtype=np.float64) ** 2 - means**2
    spreads = np.sqrt(variances + _LEAST_VARIANCE) * (attacker == "distribution")
    # Rounding leaves few enough kinds of node to compare each with all.
    kinds, kind_of, counts = np.unique(
        np.round(4 * np.column_stack([means, spreads])) / 4, axis=0, return_inverse=True, return_counts=True
    )
    densities = np.empty(len(kinds))
    for kind, (mean, spread) in enumerate(kinds.tolist()):
        if attacker == "expected-degree":
            distances, bandwidth = np.abs(kinds[:, 0] - mean), max(float(means.std()), 0.5)
        else:
            distances = np.sqrt(bhattacharyya(mean, spread**2, kinds[:, 0], kinds[:, 1] ** 2))
            # The bandwidth adapts: it reaches to the k-th nearest node.
            nearest = np.argsort(distances)
            bandwidth = max(distances[nearest[np.searchsorted(np.cumsum(counts[nearest]), k)]], 1.0)
        densities[kind] = counts @ np.exp(-0.5 * (distances / bandwidth) ** 2) / bandwidth
    return 1 / densities[kind_of.ravel()]


def bhattacharyya(mean: float, variance: float, means: Floats, variances: Floats) -> Floats:
    """The distance from one normal distribution to each of several."""
    shapes = np.log((variance / variances + variances / variance + 2) / 4)
    distances: Floats = (np.maximum(shapes, 0) + (mean - means) ** 2 / (variance + variances)) / 4
    return distances
