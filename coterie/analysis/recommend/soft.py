"""`mmsbm` and `mcmmsbm`: every user and item has a share in each group (algorithms 8 and 3).

Unlike the paper's, the M step draws shares a little towards the average. Otherwise an item that one user gave
top marks would head everybody's list.
"""

from __future__ import annotations

from numpy.random import Generator

from coterie.analysis.mixed_membership import expected_counts
from coterie.analysis.recommend.model import BlockModel, RatingLevels
from coterie.graph import Floats

_SHARE_PRIOR = 2.0  # ratings' worth of the average shares


def fit_soft(
    levels: RatingLevels, rng: Generator, *, groups: int, iterations: int, samples: int | None = None
) -> BlockModel:
    """Fit by EM from a random start, with an exact E step or one that draws `samples` for each rating."""
    users = _shares(rng.random((levels.by_user.node_count, groups)))
    items = _shares(rng.random((levels.by_item.node_count, groups)))
    affinities = rng.random((len(levels.values), groups, groups))
    affinities /= affinities.sum(axis=0)
    for _ in range(iterations):
        user_counts, pair_counts = expected_counts(levels.by_user, users, items, affinities, samples, rng)
        item_counts, _ = expected_counts(
            levels.by_item, items, users, affinities.swapaxes(1, 2), samples, rng
        )
        users, items, affinities = _shares(user_counts), _shares(item_counts), levels.affinities(pair_counts)
    return BlockModel.of(levels, users, items, affinities)


def _shares(counts: Floats) -> Floats:
    totals = counts.sum(axis=0)
    smoothed = counts + totals * (_SHARE_PRIOR / totals.sum())
    shares: Floats = smoothed / smoothed.sum(axis=1, keepdims=True)
    return shares
