"""Predict ratings with a block model, and recommend items."""

from __future__ import annotations

import logging
import os
from collections.abc import Hashable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from coterie.analysis.recommend import DEFAULT_RECOMMENDER
from coterie.analysis.recommend.model import UNSEEN, BlockModel, RatingLevels
from coterie.analysis.recommend.validation import Fit, cross_validate, fitter
from coterie.errors import CoterieError
from coterie.files.ratings import Ratings, read_ratings
from coterie.options import Option, random_generator

log = logging.getLogger(__name__)


class Recommendations:
    """A model's error on held-out ratings, and its predictions once fitted to them all.

    Ids are compared as text. A user or an item without ratings is taken to be an average one.
    """

    def __init__(self, ratings: Ratings, fit: Fit, folds: int, rng: np.random.Generator) -> None:
        self._ratings, self._fit = ratings, fit
        self._users, self._items = (_numbers(ids) for ids in (ratings.user_ids, ratings.item_ids))
        # Its own stream, so that the predictions of a seed do not depend on the number of folds.
        self._rng = rng.spawn(1)[0]
        errors = []
        if folds:
            for pair in cross_validate(ratings.users, ratings.items, ratings.values, fit, folds, rng):
                errors.append(pair)
                log.info("Fold %d of %d: RMSE %.4f.", len(errors), folds, pair[0])
        self.fold_rmse = [error for error, _ in errors]
        self.rmse = float(np.mean(self.fold_rmse)) if folds else None
        self.baseline_rmse = float(np.mean([error for _, error in errors])) if folds else None

    def predict(self, user: Hashable, item: Hashable) -> float:
        """The rating that `user` is expected to give `item`."""
        numbers = self._users.get(str(user), UNSEEN), self._items.get(str(item), UNSEEN)
        return float(self._model.predict(np.array(numbers[:1]), np.array(numbers[1:]))[0])

    def top_items(self, user: Hashable, top: int = 10) -> list[tuple[str, float]]:
        """The best items that `user` has not rated, with expected ratings. Ties go to the most rated."""
        top = Option(int, minimum=1).validated("top", top)
        number = self._users.get(str(user), UNSEEN)
        if number == UNSEEN:
            log.warning("The user %r has no ratings, so these are the best items for an average user.", user)
        ratings = self._ratings
        items = np.setdiff1d(np.arange(len(ratings.item_ids)), ratings.items[ratings.users == number])
        expected = self._model.predict(np.full(len(items), number), items)
        popularity = np.bincount(ratings.items, minlength=len(ratings.item_ids))[items]
        best = np.lexsort((-popularity, -expected.round(9)))[:top]
        return [(ratings.item_ids[items[row]], float(expected[row])) for row in best]

    def __repr__(self) -> str:
        error = "" if self.rmse is None else f", RMSE {self.rmse:.3f}"
        return f"<Recommendations: {len(self._users):,} users, {len(self._items):,} items{error}>"

    @cached_property
    def _model(self) -> BlockModel:
        ratings, shape = self._ratings, (len(self._users), len(self._items))
        return self._fit(RatingLevels.of(ratings.users, ratings.items, ratings.values, shape), self._rng)


def recommend(
    ratings: Any,
    method: str = DEFAULT_RECOMMENDER,
    seed: int | None = None,
    *,
    folds: int = 5,
    groups: int | None = None,
    iterations: int | None = None,
    samples: int | None = None,
) -> Recommendations:
    """Fit a block model to ratings, to predict others (Prost and Yoon, 2018).

    Args:
        ratings: a `user,item,rating` file, or such rows as tuples or a DataFrame.
        method: "mmsbm", the slower and slightly more accurate "mcmmsbm", or the faster "sbm".
        seed: repeats the folds and the fit.
        folds: for cross-validation, or 0 to skip it.
        groups: of users, and of items. By default 10, or 15 for "sbm".
        iterations: rounds of improvement. By default 200.
        samples: draws for each rating in a round of "mcmmsbm". By default 30.

    Returns:
        `Recommendations`, with the `rmse` on held-out ratings, `predict` and `top_items`.

    Raises:
        CoterieError: if the ratings cannot be read, or an option does not fit the method.

    >>> rows = [("ann", "tea", 5), ("ann", "ale", 1), ("bob", "tea", 5), ("cy", "gin", 2)]
    >>> coterie.recommend(rows, folds=0, seed=1).top_items("cy", 1)[0][0]
    'tea'
    """
    fit = fitter(method, groups=groups, iterations=iterations, samples=samples)
    table = _as_ratings(ratings)
    count = len(table.values)
    if not isinstance(folds, Integral) or not (folds == 0 or 2 <= folds <= count):
        raise CoterieError(
            f"--folds must be from 2 to the number of ratings ({count:,}), or 0 for none, not {folds!r}."
        )
    if np.abs(table.values).max() > 1e100:  # its square would overflow
        raise CoterieError("A rating is past 1e100. Check the column of ratings, or rescale it.")
    if table.values.min() == table.values.max():
        log.warning(
            "All the ratings are equal, so there is nothing to learn. Items are ranked by popularity."
        )
    return Recommendations(table, fit, int(folds), random_generator(seed))


def _as_ratings(ratings: Any) -> Ratings:
    if isinstance(ratings, Ratings):
        return ratings
    if isinstance(ratings, str | os.PathLike):
        return read_ratings(ratings)
    if hasattr(ratings, "itertuples"):
        named = ["user", "item", "rating"]
        ratings = (ratings[named] if set(named) <= set(ratings.columns) else ratings).itertuples(index=False)
    try:
        latest = {(str(user), str(item)): float(rating) for user, item, rating, *_ in ratings}
    except (TypeError, ValueError) as error:
        raise CoterieError(f"Each rating must be a row of a user, an item and a number ({error}).") from error
    pairs = sorted(latest)
    values = np.array([latest[pair] for pair in pairs])
    if not len(values) or not np.isfinite(values).all():
        raise CoterieError("There must be ratings, and all must be finite numbers. Drop the missing ones.")
    users, items = (_numbers(sorted({pair[side] for pair in pairs})) for side in (0, 1))
    numbers = np.array([(users[user], items[item]) for user, item in pairs])
    return Ratings(numbers[:, 0], numbers[:, 1], values, list(users), list(items))


def _numbers(ids: Sequence[str]) -> dict[str, int]:
    return {id_: number for number, id_ in enumerate(ids)}
