from itertools import combinations

import numpy as np
import pytest
from scipy.stats import entropy
from sklearn import metrics

from coterie.analysis.measures import pairs
from coterie.analysis.measures.agreement import average_f1, f_same, jaccard, nmi, omega, overlapping_nmi
from coterie.errors import CoterieError
from tests.analysis.measures.covers import as_partition, random_sets

SIZE = 40
MEASURES = [nmi, f_same, average_f1, jaccard, omega, overlapping_nmi]


@pytest.fixture(params=range(15))
def covers(request):
    rng = np.random.default_rng(request.param)
    sets = random_sets(rng, SIZE), random_sets(rng, SIZE)
    return sets, [as_partition(each, SIZE) for each in sets]


@pytest.mark.parametrize("size", [30, 200_000])
def test_partitions_against_scikit_learn(size):
    rng = np.random.default_rng(size)
    first = rng.integers(4, size=size)
    second = np.where(rng.random(size) < 0.6, first, rng.integers(9, size=size))
    (_, only_second), (only_first, both) = metrics.pair_confusion_matrix(first, second)
    assert nmi(first, second) == pytest.approx(metrics.normalized_mutual_info_score(first, second))
    assert omega(first, second) == pytest.approx(metrics.adjusted_rand_score(first, second))
    assert jaccard(first, second) == pytest.approx(both / (both + only_first + only_second))


def test_one_community_against_twenty_as_in_table_b5():
    """The thesis's label propagation found one community at low P_in, and scored 52.5% and 0.050."""
    truth, found = np.arange(2000) // 100, np.zeros(2000, int)
    assert f_same(truth, found) == pytest.approx(0.525)
    assert jaccard(truth, found) == pytest.approx(0.050, abs=0.0005)


def test_f_same_of_a_worked_example():
    # The table of shared nodes is [[2, 1, 0], [0, 2, 1]]: its row maxima add to 4, its column maxima to 5.
    assert f_same(np.array([0, 0, 0, 1, 1, 1]), np.array([0, 0, 1, 1, 1, 2])) == pytest.approx(9 / 12)


def test_average_f1_by_brute_force(covers):
    (first, second), ours = covers
    table = np.array([[2 * len(a & b) / (len(a) + len(b)) for b in second] for a in first])
    assert average_f1(*ours) == pytest.approx((table.max(axis=0).mean() + table.max(axis=1).mean()) / 2)


@pytest.mark.parametrize("block", [7, 10**6])
def test_omega_and_jaccard_by_visiting_every_pair(covers, block, monkeypatch):
    monkeypatch.setattr(pairs, "_BLOCK", block)
    sets, ours = covers
    first, second = (
        np.array(
            [sum(a in members and b in members for members in each) for a, b in combinations(range(SIZE), 2)]
        )
        for each in sets
    )
    assert omega(*ours) == pytest.approx(metrics.cohen_kappa_score(first, second))
    assert jaccard(*ours) == pytest.approx(metrics.jaccard_score(first > 0, second > 0))


def test_overlapping_nmi_by_comparing_every_pair_of_communities(covers):
    def unexplained(members, others):
        whole = best = entropy([len(members), SIZE - len(members)])
        for other in others:
            cells = [
                len(members & other),
                SIZE - len(members | other),
                len(members - other),
                len(other - members),
            ]
            terms = [-cell / SIZE * np.log(cell / SIZE) if cell else 0 for cell in cells]
            if terms[0] + terms[1] > terms[2] + terms[3]:
                best = min(best, sum(terms) - entropy([len(other), SIZE - len(other)]))
        return best / whole

    sets, ours = covers
    sides = [
        [unexplained(each, second) for each in first if len(each) < SIZE]
        for first, second in (sets, sets[::-1])
    ]
    assert overlapping_nmi(*ours) == pytest.approx(1 - np.mean([np.mean(side) for side in sides]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("labels", [[], [0], [0, 0, 0], [0, 1, 2], [0, 0, 1, 1, 2]])
@pytest.mark.parametrize("measure", MEASURES)
def test_equal_communities_score_one_whatever_their_numbers(measure, labels):
    assert measure(np.array(labels, int), 9 - np.array(labels, int)) == pytest.approx(1)


@pytest.mark.parametrize("measure", MEASURES)
def test_nodes_that_either_side_leaves_out_are_ignored(measure):
    first, second = np.array([0, 0, 1, 1, 1, 5, -1]), np.array([0, 1, 1, 1, 0, -1, 7])
    assert measure(first, second) == pytest.approx(measure(second[:5], first[:5]))


def test_nmi_refuses_overlaps():
    cover = as_partition([{0, 1}, {1, 2}], 3)
    with pytest.raises(CoterieError, match="overlapping NMI"):
        nmi(cover, cover)
