import math
import os

import numpy as np
import pytest
from scipy import stats

from coterie.privacy.differential import noise as noise_module
from coterie.privacy.differential.noise import MOST_EXACT_DRAWS, Noise, opendp_counts
from coterie.privacy.differential.pairs import empty_pairs, pair_ends, pair_numbers

# Unseeded draws fail a test by chance once in a billion runs.
UNLIKELY = 1e-9


def seeded():
    return Noise(np.random.default_rng(0))


@pytest.mark.parametrize("make", [seeded, Noise])
@pytest.mark.parametrize(("epsilon", "sensitivity"), [(1.0, 1), (0.1, 2)])
def test_our_integer_noise_matches_opendp_and_the_formula(make, epsilon, sensitivity):
    scale = sensitivity / epsilon
    ours = make().counts(np.full(200_000, 7), epsilon, sensitivity) - 7
    theirs = opendp_counts(np.full(20_000, 7), scale) - 7
    assert ours.dtype == theirs.dtype == np.int64
    bins = np.concatenate([[-1e9], np.unique(np.rint(np.arange(-4, 5) * scale)) + 0.5, [1e9]])
    table = [np.histogram(draws, bins)[0] for draws in (ours, theirs)]
    assert stats.chi2_contingency(table).pvalue > UNLIKELY
    expected = np.diff(stats.dlaplace(1 / scale).cdf(np.floor(bins))) * len(ours)
    assert stats.chisquare(table[0], expected).pvalue > UNLIKELY


def test_a_few_counts_get_their_noise_from_opendp(monkeypatch):
    monkeypatch.setattr(noise_module, "opendp_counts", lambda counts, scale: counts + scale)
    assert set(Noise().counts(np.ones(MOST_EXACT_DRAWS), 0.25, sensitivity=2)) == {9}


def test_unseeded_uniforms_are_the_operating_systems_bits(monkeypatch):
    monkeypatch.setattr(os, "urandom", lambda count: b"\0" * (count // 2) + b"\xff" * (count // 2))
    assert Noise().uniforms(2).tolist() == [0, 1 - 2**-53]
    assert Noise().integers(3, 2).tolist() == [0, 2]


@pytest.mark.parametrize(("trials", "probability"), [(12, 0.3), (100, 0.9), (10**15, 3e-15)])
def test_the_number_of_successes_is_binomial_and_their_places_uniform(trials, probability):
    noise = seeded()
    runs = [noise.successes(trials, probability) for _ in range(2000)]
    assert all((np.diff(run) > 0).all() for run in runs)
    sizes, law = np.array([len(run) for run in runs]), stats.binom(trials, probability)
    assert (sizes.mean(), sizes.var()) == pytest.approx((law.mean(), law.var()), rel=0.08)
    assert stats.chisquare(np.bincount(np.concatenate(runs) * 4 // trials)).pvalue > 1e-3


def test_certain_and_impossible_trials():
    assert seeded().successes(3, 1.0).tolist() == [0, 1, 2]
    for trials, probability in ((10**18, 1e-90), (5, 0.0), (0, 0.5)):
        assert len(seeded().successes(trials, probability)) == 0


def test_pair_numbers_cover_every_pair_once_even_for_huge_graphs():
    low, high = pair_ends(np.arange(math.comb(40, 2)))
    assert set(zip(low, high, strict=True)) == set(zip(*np.triu_indices(40, 1), strict=True))
    high = np.repeat(np.arange(2**31 - 50, 2**31 - 1), 2).astype(np.int32)
    low = np.where(np.arange(len(high)) % 2, high - 1, 0)
    assert np.array_equal(pair_ends(pair_numbers(high, low)), (low, high))


def test_empty_pairs_leave_out_the_occupied():
    assert empty_pairs(4, np.array([4, 1]), 1.0, seeded()).tolist() == [0, 2, 3, 5]
