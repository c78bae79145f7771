from collections import Counter

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.stats import chisquare

import coterie
from coterie.privacy import plan_release
from coterie.privacy.blocks import BlockPairs, draw, sample_edges
from coterie.privacy.release import draw_release
from tests.graphs import from_networkx, public_graph
from tests.privacy.small_graphs import edge_set, small_graphs, under_true_ids


def counts(graph, blocks):
    return Counter(tuple(sorted(blocks[list(edge)])) for edge in edge_set(graph))


@pytest.mark.parametrize("grouping", ["fitted", "random"])
@settings(max_examples=25)
@given(small_graphs(most=18))
def test_every_k_gives_large_enough_blocks_with_the_true_counts(grouping, graph):
    for k in range(2, graph.node_count + 1):
        release = draw_release(graph, plan_release("blocks", k=k, grouping=grouping), k)
        blocks = release.blocks[release.positions]
        assert np.bincount(blocks).min() >= k
        assert grouping == "random" or blocks.any() == (graph.node_count >= 2 * k)
        assert counts(under_true_ids(release), blocks) == counts(graph, blocks)


def test_each_graph_with_the_counts_is_equally_likely():
    """Two of the 6 pairs in a block of 4, and one of the 8 pairs between it and a block of 2: 15 x 8 graphs."""
    pairs = BlockPairs(np.array([4, 2]), np.array([0, 0]), np.array([0, 1]), np.array([2, 1]))
    rng = np.random.default_rng(0)
    drawn = Counter(
        frozenset(map(frozenset, zip(*sample_edges(pairs, rng), strict=True))) for _ in range(3000)
    )
    assert len(drawn) == 120
    assert chisquare(list(drawn.values())).pvalue > 0.001


@pytest.mark.parametrize(
    "source",
    [
        networkx.powerlaw_cluster_graph(300, 5, 0.9, seed=1),
        networkx.watts_strogatz_graph(200, 8, 0.1, seed=1),
        networkx.les_miserables_graph(),
        networkx.random_geometric_graph(19, 0.5, seed=1),
    ],
)
def test_triangles_and_clustering_are_kept_only_if_asked_for(source):
    def errors(keep):
        release = draw_release(from_networkx(source), plan_release("blocks", keep=keep), 0)
        assert ("triangles" in release.claim.facts) == (len(release.claim.saw) == 4) == (keep == "clustering")
        measures = (networkx.average_clustering, lambda graph: sum(networkx.triangles(graph).values()))
        return [abs(measure(release.to_networkx()) / measure(source) - 1) for measure in measures]

    assert max(errors("clustering")) < 0.05 and max(errors("counts")) > 0.15


def test_the_draw_sees_nothing_but_what_the_certificate_lists():
    """Two triangles and a path of 4, or two triangles and a star of 4, agree in all of that and in little else."""
    triangles = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)]
    graphs = [
        networkx.Graph([*triangles, *rest]) for rest in ([(6, 7), (7, 8), (8, 9)], [(6, 7), (6, 8), (6, 9)])
    ]
    for seed in range(5):
        first, second = (draw_release(from_networkx(graph), plan_release("blocks"), seed) for graph in graphs)
        assert edge_set(first.output) == edge_set(second.output) and first.mapping == second.mapping


def test_everyone_in_a_block_is_as_likely_to_get_its_busiest_node():
    wheel, rng = from_networkx(networkx.wheel_graph(40)), np.random.default_rng(0)
    drawn = (draw(wheel, rng, k=40, grouping="fitted", keep="clustering") for _ in range(400))
    busiest = [np.argmax(one.output.degrees + rng.random(40)) for one in drawn]
    assert chisquare(np.bincount(busiest, minlength=40)).pvalue > 0.001


def test_a_hub_is_like_the_rest_of_its_block():
    star, plan = from_networkx(networkx.star_graph(9)), plan_release("blocks", k=10)
    degrees = [under_true_ids(draw_release(star, plan, seed)).degrees[0] for seed in range(200)]
    assert np.mean(degrees) == pytest.approx(star.degrees.mean(), abs=0.3)


def test_the_share_in_almost_full_pairs():
    graph = from_networkx(networkx.disjoint_union(networkx.complete_graph(5), networkx.cycle_graph(5)))
    claim = draw_release(graph, plan_release("blocks", k=5), 0).claim
    assert claim.facts["share_of_ties_in_almost_full_pairs"] == pytest.approx(10 / 15)
    assert "66.7% of the true ties" in " ".join(claim.not_protected)


def test_planted_communities_survive_only_in_fitted_blocks():
    source = networkx.planted_partition_graph(8, 30, 0.4, 0.01, seed=1)
    graph, truth = from_networkx(source), source.graph["partition"]

    def kept(grouping):
        release = draw_release(graph, plan_release("blocks", grouping=grouping), 0)
        return networkx.community.modularity(networkx.Graph(edge_set(under_true_ids(release))), truth)

    assert kept("fitted") == pytest.approx(networkx.community.modularity(source, truth), abs=0.01)
    assert kept("random") < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ego-facebook", "lastfm-asia"])
def test_public_graphs_are_safe_and_keep_their_communities(name):
    graph = public_graph(name)
    audit = coterie.audit(graph, coterie.anonymize(graph, seed=0), seed=1)
    assert max(audit.risk.values()) <= 0.1
    assert audit.utility["edges_released"] == graph.edge_count
    assert audit.utility["modularity_released"] > audit.utility["modularity_original"] - 0.05
