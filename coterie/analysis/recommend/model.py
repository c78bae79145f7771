"""What the models learn from, and what they learn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coterie.analysis.mixed_membership import Observations
from coterie.graph import Floats, Ints

UNSEEN = -1  # the number of a user or item that the model has never met
_MOST_LEVELS = 11  # keeps a scale of 0 to 10 whole
_AFFINITY_PRIOR = 1.0  # ratings' worth of the overall distribution, in each pair of groups


@dataclass(frozen=True)
class RatingLevels:
    """Ratings as a few levels, listed by user and by item."""

    by_user: Observations
    by_item: Observations
    values: Floats  # the rating that each level stands for
    frequencies: Floats

    @classmethod
    def of(cls, users: Ints, items: Ints, ratings: Floats, shape: tuple[int, int]) -> RatingLevels:
        """A scale of more than 11 values is cut into runs of about equal frequency, each worth its mean."""
        values, levels, counts = np.unique(ratings, return_inverse=True, return_counts=True)
        if len(values) > _MOST_LEVELS:
            runs = (np.cumsum(counts) - counts // 2 - 1) * _MOST_LEVELS // len(ratings)
            levels = np.unique(runs, return_inverse=True)[1][levels]
            counts = np.bincount(levels)
            values = np.bincount(levels, ratings) / counts
        by_user = Observations.grouped(users, items, levels, shape[0])
        return cls(
            by_user, Observations.grouped(items, users, levels, shape[1]), values, counts / len(ratings)
        )

    def affinities(self, pair_counts: Floats) -> Floats:
        """The chance of each level, from counts by (level, user group, item group)."""
        smoothed = pair_counts + _AFFINITY_PRIOR * self.frequencies[:, None, None]
        chances: Floats = smoothed / smoothed.sum(axis=0)
        return chances


@dataclass(frozen=True)
class BlockModel:
    """The last row of each table of shares is the average one, which `UNSEEN` indexes."""

    user_shares: Floats
    item_shares: Floats
    means: Floats  # the expected rating, by user group and item group

    @classmethod
    def of(
        cls, levels: RatingLevels, user_shares: Floats, item_shares: Floats, affinities: Floats
    ) -> BlockModel:
        means = np.tensordot(levels.values, affinities, 1)
        return cls(
            _with_average(user_shares, levels.by_user), _with_average(item_shares, levels.by_item), means
        )

    def predict(self, users: Ints, items: Ints) -> Floats:
        """The expected rating of each pair (equation 13)."""
        expected: Floats = np.einsum(
            "ij,ij->i", self.user_shares[users] @ self.means, self.item_shares[items]
        )
        return expected


def _with_average(shares: Floats, seen: Observations) -> Floats:
    rated = np.diff(seen.indptr) > 0
    average = shares[rated].mean(axis=0)
    return np.vstack([np.where(rated[:, None], shares, average), average])
