import networkx
import numpy as np
import pytest
from scipy import sparse

from coterie import CoterieError, Partition, read_partition, write_graph
from coterie.api.files import as_graph, as_partition


def test_a_networkx_graph_keeps_its_nodes_and_weights():
    original = networkx.MultiDiGraph([((0, 1), "b", {"weight": 2}), ("b", (0, 1)), ("b", 7), (7, 7)])
    graph = as_graph(original)
    assert graph.ids == [(0, 1), "b", 7]
    assert list(graph.to_networkx().edges(data="weight")) == [((0, 1), "b", 3), ("b", 7, 1)]


@pytest.mark.parametrize("shape", [lambda matrix: matrix, sparse.triu, sparse.tril, sparse.csc_matrix])
def test_a_matrix_or_either_half_of_it(shape):
    matrix = networkx.to_scipy_sparse_array(networkx.karate_club_graph())
    assert (as_graph(shape(matrix)).to_scipy() != matrix).nnz == 0


@pytest.mark.parametrize(
    ("thing", "message"),
    [
        (sparse.eye(2, 3), "square"),
        (np.eye(2), "not a graph"),
        (networkx.Graph([(1, 2, {"weight": "heavy"})]), "not a number"),
        (networkx.Graph([(1, 2, {"probability": 2})]), "from 0 to 1"),
    ],
)
def test_what_is_no_graph(thing, message):
    with pytest.raises(CoterieError, match=message):
        as_graph(thing)


@pytest.mark.parametrize(
    "partition",
    [
        [{0, 1}, {1, 2}],
        {0: "red", 1: ["red", "tan"], 2: "tan", 3: None},
        Partition(["2", "1", "0"], np.array([1, 0, 0]), np.array([[1, 1]])),
    ],
)
def test_partitions_are_fitted_to_the_graph(partition):
    fitted = as_partition(partition, as_graph(networkx.path_graph(4)))
    assert (fitted.labels.tolist(), fitted.overlaps.tolist()) == ([0, 0, 1, -1], [[1, 1]])


def test_a_files_ids_name_a_networkx_graphs_numbers(tmp_path):
    (tmp_path / "a.csv").write_text("node,community\n0,a\n1,b\n")
    assert read_partition(tmp_path / "a.csv", networkx.path_graph(2)).communities() == [{0}, {1}]


def test_converting_a_file_onto_itself_is_refused(tmp_path):
    (path := tmp_path / "a.csv").write_text("1 2\n")
    with pytest.raises(CoterieError, match="would replace"):
        write_graph(path, path)
    assert path.read_text() == "1 2\n"
