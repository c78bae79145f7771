import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.metrics import silhouette_score

from coterie.analysis.layout import force_layout, repulsion
from tests.graphs import from_networkx


def layout(network, **options):
    return force_layout(from_networkx(network), np.random.default_rng(0), **options)


@pytest.mark.parametrize("size", [2, 7, 600])
def test_the_quadtree_is_close_to_all_pairs(size):
    points = np.random.default_rng(size).normal(size=(size, 2)) * 30
    offsets = points[:, None] - points
    exact = (offsets / ((offsets**2).sum(axis=2, keepdims=True) + 1e-12)).sum(axis=1)
    assert np.linalg.norm(repulsion(points) - exact) < 0.06 * np.linalg.norm(exact)


def test_nodes_in_one_place_do_not_break_the_tree():
    forces = repulsion(np.array([[1.0, 1.0]] * 50 + [[3.0, 1.0]]))
    assert forces[-1] == pytest.approx([25, 0], abs=0.01)
    assert forces[:-1] == pytest.approx(np.tile([-0.5, 0], (50, 1)), abs=0.01)


def test_an_edge_comes_to_rest_at_length_one():
    assert pdist(layout(nx.path_graph(2)))[0] == pytest.approx(1, abs=0.05)


def test_distances_in_the_layout_follow_those_in_the_graph():
    grid = nx.grid_2d_graph(8, 8)
    assert np.corrcoef(pdist(layout(grid)), pdist(list(grid), "cityblock"))[0, 1] > 0.9


def test_labels_draw_weak_communities_apart():
    network, labels = nx.planted_partition_graph(5, 20, 0.4, 0.1, seed=1), np.arange(100) // 20
    assert (
        silhouette_score(layout(network), labels)
        < 0.4
        < silhouette_score(layout(network, labels=labels), labels)
    )


def test_a_stray_component_stays_near():
    radii = np.hypot(*layout(nx.disjoint_union(nx.complete_graph(60), nx.path_graph(2))).T)
    assert radii[60:].max() < 2 * radii[:60].max()
