"""Fitting a model by name, and measuring it on ratings that it has not seen."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

from coterie.analysis.recommend import RECOMMENDERS
from coterie.analysis.recommend.model import BlockModel, RatingLevels
from coterie.graph import Floats, Ints
from coterie.options import method_options

Fit = Callable[[RatingLevels, Generator], BlockModel]


def fitter(method: str, **options: int | None) -> Fit:
    chosen = method_options(RECOMMENDERS, method, options)
    module, function = RECOMMENDERS[method].function.split(".")
    return partial(getattr(importlib.import_module(f"{__package__}.{module}"), function), **chosen)


def cross_validate(
    users: Ints, items: Ints, ratings: Floats, fit: Fit, folds: int, rng: Generator
) -> Iterator[tuple[float, float]]:
    """For each random fold, the RMSE of a model fitted to the other folds, and that of their mean rating."""
    shape = int(users.max()) + 1, int(items.max()) + 1
    fold_of = rng.permutation(len(ratings)) % folds
    for fold in range(folds):
        hidden, shown = fold_of == fold, fold_of != fold
        model = fit(RatingLevels.of(users[shown], items[shown], ratings[shown], shape), rng)
        errors = model.predict(users[hidden], items[hidden]) - ratings[hidden]
        yield _root_mean_square(errors), _root_mean_square(ratings[shown].mean() - ratings[hidden])


def _root_mean_square(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
