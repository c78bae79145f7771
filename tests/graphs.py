"""Graphs for tests: the public ones beside the checkout, and conversions from networkx."""

import pytest

from benchmarks import datasets
from coterie.graph import Graph


def shared_path(relative):
    path = datasets.SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is not in ../shared, which is not part of the project")
    return path


def public_graph(name):
    shared_path(f"data/{name}.edges.gz")
    return datasets.load_graph(name)


def public_labels(name):
    shared_path(f"data/{name}.labels.gz")
    return datasets.load_labels(name)


def from_networkx(graph):
    number = {node: index for index, node in enumerate(graph)}
    sources, targets = ([number[edge[end]] for edge in graph.edges] for end in (0, 1))
    return Graph.from_edges(sources, targets, list(graph))
