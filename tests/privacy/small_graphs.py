"""Arbitrary small graphs, for the properties that every release must have."""

import itertools

from hypothesis import strategies

from coterie.graph import Graph


@strategies.composite
def small_graphs(draw, most=12, uncertain=False):
    """From empty to complete, isolated nodes included."""
    size = draw(strategies.integers(2, most))
    pairs = list(itertools.combinations(range(size), 2))
    chosen = draw(strategies.sets(strategies.sampled_from(pairs), max_size=40))
    edges = sorted(set(pairs) - chosen if draw(strategies.booleans()) else chosen)
    chances = None
    if uncertain and draw(strategies.booleans()):
        chances = [draw(strategies.integers(1, 10)) / 10 for _ in edges]
    ids = [f"account-{node}" for node in range(size)]
    return Graph.from_edges(
        [edge[0] for edge in edges], [edge[1] for edge in edges], ids, probabilities=chances
    )


def under_true_ids(release):
    return release.output.subgraph(release.positions)


def edge_set(graph):
    return set(zip(*(ends.tolist() for ends in graph.edges()), strict=True))
