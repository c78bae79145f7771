"""`mmsbm` and `mcmmsbm`: every user and item has a share in each group (algorithms 8 and 3).

Unlike the paper's, the M step draws shares a little towards the average. Otherwise an item that one user gave
top marks would head everybody's list.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from coterie.analysis.mixed_membership import expected_counts
from coterie.analysis.recommend.model import BlockModel, RatingLevels
from coterie.analysis.recommend.start import first_shares
from coterie.graph import Floats

_SHARE_PRIOR = 2.0  # ratings' worth of the average shares


def fit_soft(
    levels: RatingLevels, rng: Generator, *, groups: int, iterations: int, samples: int | None = None
) -> BlockModel:
    """Fit by EM, with an exact E step or one that draws `samples` for each rating."""
    users, items = first_shares(levels, groups, rng)
    affinities = levels.affinities(np.zeros((len(levels.values), groups, groups)))
    for _ in range(iterations):
        user_counts, pair_counts = expected_counts(levels.by_user, users, items, affinities, samples, rng)
        item_counts, _ = expected_counts(
            levels.by_item, items, users, affinities.swapaxes(1, 2), samples, rng
        )
        users, items, affinities = _shares(user_counts), _shares(item_counts), levels.affinities(pair_counts)
    return BlockModel.of(levels, users, items, affinities)


def _shares(counts: Floats) -> Floats:
    totals = np.einsum("ij->j", counts)  # several times as fast as `sum` on a narrow table
    smoothed = counts + totals * (_SHARE_PRIOR / totals.sum())
    shares: Floats = smoothed / np.einsum("ij->i", smoothed)[:, None]
    return shares
