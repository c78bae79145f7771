"""Clustering of points in the plane, from given first centres."""

from __future__ import annotations

import numpy as np
from scipy.cluster.vq import vq
from scipy.spatial.distance import cdist

from coterie.graph import Floats, Ints

_MOST_ROUNDS = 100


def k_means(points: Floats, centres: Floats) -> Ints:
    """The cluster of each point, by Lloyd's algorithm. A centre that loses all its points stays put."""
    centres = centres.copy()
    labels = np.full(len(points), -1)
    for _ in range(_MOST_ROUNDS):
        previous, labels = labels, vq(points, centres, check_finite=False)[0]
        if np.array_equal(previous, labels):
            break
        sizes = np.bincount(labels, minlength=len(centres))
        for axis in range(2):
            sums = np.bincount(labels, points[:, axis], len(centres))
            np.divide(sums, sizes, out=centres[:, axis], where=sizes > 0)
    return labels


def gaussian_mixture(points: Floats, centres: Floats) -> Ints:
    """The likeliest of full-covariance Gaussians for each point, by EM from the clusters of k-means."""
    x, y = points.T
    # A Gaussian's moments are means of these terms, and its log density is a weighted sum of them.
    terms = np.stack([np.ones(len(points)), x, y, x * x, x * y, y * y])
    labels = k_means(points, centres)
    shares = (np.unique(labels)[:, None] == labels).astype(np.float64)
    floor = 1e-4 * points.var() + 1e-12  # keeps a cluster of one or two points from collapsing
    fit = -np.inf
    for _ in range(_MOST_ROUNDS):
        logs = _log_density_weights(shares @ terms.T, floor) @ terms
        peaks = logs.max(axis=0)
        shares = np.exp(np.maximum(logs - peaks, -50))
        totals = shares.sum(axis=0)
        shares /= totals
        previous, fit = fit, (peaks + np.log(totals)).mean()
        if fit - previous < 1e-3:
            break
    likeliest: Ints = shares.argmax(axis=0)
    return likeliest


def fuzzy_means(points: Floats, centres: Floats) -> Floats:
    """Shares, points by clusters, by fuzzy c-means with the usual exponent of 2."""
    for _ in range(_MOST_ROUNDS):
        shares: Floats = 1 / (cdist(centres, points, "sqeuclidean") + 1e-12)
        shares /= shares.sum(axis=0)
        weights = shares**2
        previous, centres = centres, weights @ points / weights.sum(axis=1, keepdims=True)
        if np.abs(centres - previous).max() < 1e-3 * points.std():
            break
    return shares.T


def _log_density_weights(moments: Floats, floor: float) -> Floats:
    sizes = moments[:, 0]
    mean_x, mean_y, xx, xy, yy = moments[:, 1:].T / sizes
    xx, xy, yy = xx - mean_x**2 + floor, xy - mean_x * mean_y, yy - mean_y**2 + floor
    determinant = xx * yy - xy**2
    xx, xy, yy = yy / determinant, -xy / determinant, xx / determinant  # the inverse
    of_x, of_y = xx * mean_x + xy * mean_y, xy * mean_x + yy * mean_y
    constant = np.log(sizes) - (np.log(determinant) + of_x * mean_x + of_y * mean_y) / 2
    return np.column_stack([constant, of_x, of_y, -xx / 2, -xy, -yy / 2])
