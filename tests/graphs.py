"""Graphs for tests: the public ones beside the checkout, and conversions from networkx."""

import networkx as nx
import numpy as np
import pytest

from benchmarks import datasets
from coterie.graph import Graph


def shared_path(relative):
    path = datasets.SHARED / relative
    if not path.exists():
        pytest.skip(f"{path} is missing. It is not part of the project: see benchmarks/README.md")
    return path


def public_graph(name):
    if name == "karate":
        return from_networkx(nx.relabel_nodes(nx.karate_club_graph(), str))
    shared_path(f"data/{name}.edges.gz")
    return datasets.load_graph(name)


def public_labels(name):
    if name == "karate":  # the factions: member 8 sided with the officer, but joined the other club
        return np.array(
            [club == "Officer" or node == 8 for node, club in nx.karate_club_graph().nodes("club")], int
        )
    shared_path(f"data/{name}.labels.gz")
    return datasets.load_labels(name)


def from_networkx(graph):
    number = {node: index for index, node in enumerate(graph)}
    sources, targets = ([number[edge[end]] for edge in graph.edges] for end in (0, 1))
    return Graph.from_edges(sources, targets, list(graph))
