import numba
import numpy as np
import pytest

from coterie.analysis.mixed_membership import Observations, expected_counts


def problem(size):
    """Observations, with the arguments of the E step and its result as algorithm 8 writes it."""
    rng = np.random.default_rng(0)
    nodes, others, kinds = rng.integers(1, 19, size), rng.integers(30, size=size), rng.integers(3, size=size)
    shares, other_shares = rng.dirichlet(np.ones(4), 20), rng.dirichlet(np.ones(5), 30)
    affinities = rng.random((3, 4, 5))
    parts = shares[nodes, :, None] * other_shares[others, None, :] * affinities[kinds]
    parts /= parts.sum(axis=(1, 2), keepdims=True)
    counts, pair_counts = np.zeros_like(shares), np.zeros_like(affinities)
    np.add.at(counts, nodes, parts.sum(axis=2))
    np.add.at(pair_counts, kinds, parts)
    seen = Observations.grouped(nodes, others, kinds, 20)
    return (seen, shares, other_shares, affinities), (counts, pair_counts)


@pytest.mark.parametrize("size", [500, pytest.param(30_000, marks=pytest.mark.slow, id="threaded")])
@pytest.mark.parametrize(("samples", "tolerance"), [(None, 1e-9), (2000, 0.1)])
def test_the_e_step_is_that_of_the_paper(size, samples, tolerance):
    arguments, expected = problem(size)
    found = expected_counts(*arguments, samples, np.random.default_rng(1))
    for ours, theirs in zip(found, expected, strict=True):
        assert ours == pytest.approx(theirs, abs=tolerance * theirs.mean())
        assert ours.sum() == pytest.approx(size)


@pytest.mark.slow
@pytest.mark.parametrize("samples", [None, 5])
def test_the_number_of_threads_changes_nothing(samples):
    arguments, _ = problem(30_000)
    threads = numba.get_num_threads()
    many = expected_counts(*arguments, samples, np.random.default_rng(1))
    numba.set_num_threads(1)
    try:
        one = expected_counts(*arguments, samples, np.random.default_rng(1))
    finally:
        numba.set_num_threads(threads)
    assert all(map(np.array_equal, one, many))
