import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.mixture import GaussianMixture

from coterie.analysis.detection.points import fuzzy_means, gaussian_mixture, k_means
from coterie.analysis.detection.spatial import fr_fuzzy, fr_kmeans
from coterie.analysis.measures.agreement import f_same
from coterie.analysis.measures.quality import modularity
from tests.graphs import public_graph


@pytest.fixture
def points():
    """A long cluster beside a round one, which k-means cuts in the wrong place."""
    rng = np.random.default_rng(0)
    return np.vstack([rng.normal((0, 0), (3, 0.2), (300, 2)), rng.normal((5, 2.5), 0.4, (150, 2))])


def test_k_means_agrees_with_scikit_learn(points):
    expected = KMeans(5, init=points[:5], tol=0).fit_predict(points)
    assert k_means(points, points[:5]).tolist() == expected.tolist()


def test_the_mixture_agrees_with_scikit_learn_where_k_means_does_not(points):
    expected = GaussianMixture(2, random_state=0, n_init=3).fit_predict(points)
    assert f_same(gaussian_mixture(points, points[[0, -1]]), expected) > 0.99
    assert f_same(k_means(points, points[[0, -1]]), expected) < 0.95


def test_fuzzy_shares_are_a_fixed_point_of_the_textbook_update(points):
    shares = fuzzy_means(points, points[[0, 1, -1]])
    distances = cdist(points, [np.average(points, axis=0, weights=column**2) for column in shares.T])
    updated = 1 / ((distances[:, :, None] / distances[:, None, :]) ** 2).sum(axis=2)
    assert shares == pytest.approx(updated, abs=0.01)


@pytest.mark.parametrize(
    ("name", "published"),
    [("karate", 0.417), ("football", 0.602), pytest.param("email-urv", 0.543, marks=pytest.mark.slow)],
)
def test_fr_kmeans_reaches_the_modularity_of_the_thesis(name, published):
    graph = public_graph(name)
    found = [modularity(graph, fr_kmeans(graph, np.random.default_rng(seed))) for seed in range(3)]
    assert np.median(found) == pytest.approx(published, abs=0.01)


def test_fr_fuzzy_shares_only_members_that_the_thesis_finds_between_the_factions():
    graph = public_graph("karate")
    partition = fr_fuzzy(graph, np.random.default_rng(0), communities=2)
    shared = {int(graph.ids[node]) + 1 for node in partition.overlaps[:, 0]}  # the thesis counts from 1
    assert 3 in shared
    assert shared <= {3, 9, 10, 14, 17, 19, 20, 29, 31}  # those below 0.8 in its figure 4.6
