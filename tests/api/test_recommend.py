import math

import numpy as np
import pytest

import coterie
from coterie.analysis.recommend import RECOMMENDERS
from coterie.analysis.recommend.model import RatingLevels

NOISE = 0.3


def taste(user, item):
    return 4.0 if user % 3 == item % 3 else 2.0


@pytest.fixture(scope="module")
def rows():
    """Three kinds of users, who each like one of three kinds of items, on a continuous scale."""
    rng = np.random.default_rng(0)
    return [
        (user, item, taste(user, item) + rng.normal(0, NOISE))
        for user, item in np.argwhere(rng.random((60, 60)) < 0.6).tolist()
    ]


@pytest.fixture(scope="module", params=RECOMMENDERS)
def result(request, rows):
    return coterie.recommend(rows, request.param, seed=0, folds=3, groups=6)


def test_the_error_on_hidden_ratings_nears_the_noise(result):
    assert len(result.fold_rmse) == 3
    assert NOISE * 0.95 < result.rmse < 0.5
    assert result.baseline_rmse == pytest.approx(math.sqrt(8 / 9 + NOISE**2), abs=0.03)


def test_top_items_are_unrated_and_to_the_users_taste(result, rows):
    items, expected = zip(*result.top_items(4, 3), strict=True)
    assert [taste(4, int(item)) for item in items] == [4.0] * 3
    assert not {str(item) for user, item, _ in rows if user == 4} & set(items)
    assert list(expected) == sorted(expected, reverse=True)
    assert result.predict(4, items[0]) == pytest.approx(expected[0])


def test_strangers_are_taken_to_be_average(result, caplog):
    for user, item in [("new", 1), (1, "new"), ("new", "new")]:
        assert result.predict(user, item) == pytest.approx(8 / 3, abs=0.3)
    assert len(result.top_items("new", 1000)) == 60
    assert "has no ratings" in caplog.text


def test_hidden_ratings_do_not_reach_the_model():
    rng = np.random.default_rng(0)
    noise = [(user, item, rng.integers(1, 6)) for user in range(25) for item in range(25)]
    result = coterie.recommend(noise, seed=0, folds=3)
    assert result.rmse > result.baseline_rmse


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("method", RECOMMENDERS)
@pytest.mark.parametrize("last", [1, 5])
def test_folds_that_share_no_user_or_item_still_give_numbers(method, last):
    result = coterie.recommend([("ann", "tea", 1), ("bob", "ale", last)], method, seed=0, folds=2)
    assert result.rmse == pytest.approx(last - 1)
    assert 0.99 < result.predict("ann", "ale") < last + 0.01


def test_a_seed_gives_the_same_predictions_with_any_folds(rows):
    first, second = (coterie.recommend(rows, seed=3, folds=folds, iterations=5) for folds in (0, 2))
    assert first.rmse is None
    assert first.top_items(0) == second.top_items(0)


def test_a_continuous_scale_keeps_its_mean():
    ratings = np.random.default_rng(0).exponential(size=1000)
    levels = RatingLevels.of(np.arange(1000), np.arange(1000), ratings, (1000, 1000))
    assert len(levels.values) == 11
    assert levels.values @ levels.frequencies == pytest.approx(ratings.mean())


@pytest.mark.extras
def test_a_data_frame_is_read_by_column_name(rows):
    import pandas

    frame = pandas.DataFrame(rows, columns=["user", "item", "rating"])[["rating", "item", "user"]]
    first, second = (coterie.recommend(given, seed=0, folds=2, iterations=5) for given in (frame, rows))
    assert first.rmse == second.rmse


@pytest.mark.parametrize(
    ("ratings", "options", "message"),
    [
        ([], {}, "There must be ratings"),
        ([("ann", "tea", math.nan)], {}, "finite"),
        ([("ann", "tea")], {}, "a user, an item and a number"),
        ([("ann", "tea", 1)], {}, r"--folds must be from 2 to the number of ratings \(1\)"),
        ([("ann", "tea", 1e200)], {"folds": 0}, "rescale"),
        ([], {"method": "svd"}, "no method 'svd'"),
        ([], {"samples": 5}, "--samples does not apply to mmsbm"),
        ([], {"groups": 0}, "--groups must be"),
    ],
)
def test_bad_input_is_refused(ratings, options, message):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.recommend(ratings, **options)
