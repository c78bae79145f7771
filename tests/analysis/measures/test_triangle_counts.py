import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie.analysis.measures.triangles import clustering_coefficients, common_neighbours, triangle_counts
from tests.analysis.kernels.cases import ODD_GRAPHS
from tests.graphs import from_networkx, public_graph

random_graphs = st.builds(nx.gnm_random_graph, st.integers(1, 300), st.integers(0, 900), st.integers(0, 99))


def assert_like_networkx(theirs):
    graph = from_networkx(theirs)
    assert triangle_counts(graph).tolist() == list(nx.triangles(theirs).values())
    assert clustering_coefficients(graph).tolist() == pytest.approx(list(nx.clustering(theirs).values()))


@given(random_graphs)
def test_random_graphs(theirs):
    assert_like_networkx(theirs)


@pytest.mark.parametrize("name", ODD_GRAPHS)
def test_odd_graphs(name):
    assert_like_networkx(ODD_GRAPHS[name])


@pytest.mark.parametrize(
    ("name", "triangles"), [("football", 810), ("email-eu-core", 105_461), ("lastfm-asia", 40_433)]
)
def test_published_counts(name, triangles):
    assert triangle_counts(public_graph(name)).sum() == 3 * triangles


@given(random_graphs)
def test_common_neighbours_of_any_pair(theirs):
    sources, targets = np.random.default_rng(0).integers(len(theirs), size=(2, 200), dtype=np.int32)
    exact = [len(theirs[a].keys() & theirs[b].keys()) for a, b in zip(sources, targets, strict=True)]
    assert common_neighbours(from_networkx(theirs), sources, targets).tolist() == exact
