import json
from html.parser import HTMLParser

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.stats import wasserstein_distance
from sklearn.metrics import roc_auc_score

from coterie.graph import Graph
from coterie.privacy import plan_release
from coterie.privacy.audit import QUICK, audit_release
from coterie.privacy.audit.blocks import ties_recovered
from coterie.privacy.certificate import as_files
from coterie.privacy.checks import ReleaseFiles
from coterie.privacy.release import draw_release
from coterie.privacy.report import render_report
from tests.graphs import from_networkx
from tests.privacy.small_graphs import edge_set, small_graphs, under_true_ids

SOURCE = networkx.powerlaw_cluster_graph(100, 4, 0.6, seed=1)
GRAPH = from_networkx(SOURCE)


def audited(graph, method, **options):
    release = draw_release(graph, plan_release(method, **options), 0)
    released = under_true_ids(release)
    audit = audit_release(release.aligned(graph), as_files(release), np.random.default_rng(1), effort=QUICK)
    return audit, networkx.from_scipy_sparse_array(released.to_scipy())


def distances(graph):
    return [steps for _, row in networkx.shortest_path_length(graph) for steps in row.values() if steps]


def test_utility_agrees_with_networkx_and_scipy():
    audit, released = audited(GRAPH, "blocks")
    near = [
        [set(networkx.ego_graph(graph, node, 2, center=False)) for node in SOURCE]
        for graph in (SOURCE, released)
    ]
    joined = [networkx.floyd_warshall_numpy(graph, range(100)) < np.inf for graph in (SOURCE, released)]
    expected = {
        "edit_distance": networkx.symmetric_difference(SOURCE, released).size() / SOURCE.size(),
        "degree_emd": wasserstein_distance(*([degree for _, degree in g.degree] for g in (SOURCE, released))),
        "distance_emd": wasserstein_distance(distances(SOURCE), distances(released)),
        "clustering_original": networkx.average_clustering(SOURCE),
        "clustering_released": networkx.average_clustering(released),
        "path_length_original": networkx.average_shortest_path_length(SOURCE),
        "path_length_released": np.mean(distances(released)),
        "reachability_precision": np.mean([len(a & b) / len(b) for a, b in zip(*near, strict=True) if b]),
        "reachability_recall": np.mean([len(a & b) / len(a) for a, b in zip(*near, strict=True)]),
        "reliability_discrepancy": (joined[0] != joined[1]).sum() / (100 * 99),
    }
    assert {name: audit.utility[name] for name in expected} == pytest.approx(expected)


def test_a_weakened_bridge_shows_in_reliability():
    before, after = (
        Graph.from_edges([0, 1], [1, 2], "abc", probabilities=[1, chance]) for chance in (0.9, 0.3)
    )
    certificate = {"method": "obfuscate", "parameters": {"k": 2}, "randomness": "repeatable"}
    utility = audit_release(before, ReleaseFiles(certificate, after), np.random.default_rng(0)).utility
    assert utility["reliability_discrepancy"] == pytest.approx(0.6 * 2 / 3, abs=0.04)
    assert utility["edit_distance"] == pytest.approx(0.6 / 1.9)


def test_after_relabelling_one_person_is_found_for_each_distinct_fingerprint():
    fingerprints = {
        "degree": SOURCE.degree,
        "neighbour_degrees": lambda node: tuple(sorted(SOURCE.degree(other) for other in SOURCE[node])),
        "ego_network": lambda node: tuple(sorted(dict(networkx.ego_graph(SOURCE, node).degree).values())),
    }
    baseline = audited(GRAPH, "fkda")[0].baseline
    for name, fingerprint in fingerprints.items():
        assert baseline[name] == pytest.approx(len(set(map(fingerprint, SOURCE))) / 100)
    assert baseline["planted_subgraph"] == 1 and baseline["propagation"] > 0.9


def test_attacks_cannot_read_the_shared_numbering():
    complete = from_networkx(networkx.complete_graph(60))
    audit, _ = audited(complete, "fkda")
    assert audit.risk["neighbour_degrees"] == pytest.approx(1 / 60)
    assert audit.risk["propagation"] < 0.1


def test_fkda_stops_only_the_degree_attack_and_blocks_stops_all():
    graph = from_networkx(networkx.powerlaw_cluster_graph(600, 4, 0.6, seed=1))
    fkda, blocks = audited(graph, "fkda", wiring="ascending")[0].risk, audited(graph, "blocks")[0].risk
    assert fkda["degree"] <= 0.1
    assert min(fkda["propagation"], fkda["planted_subgraph"]) > 0.5
    assert max(blocks.values()) <= 0.1


def test_the_block_attacker_finds_one_person_a_block():
    audit, _ = audited(GRAPH, "blocks")
    blocks = draw_release(GRAPH, plan_release("blocks"), 0).blocks
    assert audit.risk["block"] == pytest.approx(np.mean(1 / np.bincount(blocks)[blocks]))
    assert audit.baseline["block_and_degree"] > 0.4 > 0.15 > audit.risk["block_and_degree"]


def test_ties_are_recovered_by_rank_within_blocks():
    """The degrees of a threshold graph decide its ties, so ranks recover all of them under any renaming."""
    true = from_networkx(networkx.Graph((a, b) for a in range(12) for b in range(a) if a + b >= 12))
    renamed = true.subgraph(np.random.default_rng(0).permutation(true.node_count))
    assert ties_recovered(true, renamed, None) == 1
    assert ties_recovered(true, renamed, np.arange(true.node_count)) == pytest.approx(
        len(edge_set(true) & edge_set(renamed)) / true.edge_count
    )


@pytest.mark.parametrize(
    ("graph", "method", "flags"),
    [
        (networkx.complete_graph(12), "blocks", {"ties_disclosed", "one_block"}),
        (networkx.cycle_graph(19), "blocks", {"one_block"}),
        (networkx.ring_of_cliques(3, 12), "blocks", {"ties_disclosed"}),
        (SOURCE, "fkda", {"ties_disclosed"}),
        (SOURCE, "blocks", set()),
    ],
)
def test_a_release_that_says_too_much_or_too_little_is_flagged(graph, method, flags):
    audit, released = audited(from_networkx(graph), method)
    assert audit.flags.keys() == flags
    assert audit.ties_by_density == pytest.approx(networkx.density(released))
    page = render_report(from_networkx(graph), draw_release(from_networkx(graph), plan_release(method), 0))
    assert all(words in page for words in audit.flags.values())


def test_added_edges_are_told_at_least_as_well_as_by_common_neighbours():
    audit, released = audited(GRAPH, "fkda")
    shared = [len(set(released[source]) & set(released[target])) for source, target in released.edges]
    assert audit.added_edge_auc >= roc_auc_score([SOURCE.has_edge(*edge) for edge in released.edges], shared)
    assert (
        audited(from_networkx(networkx.gnm_random_graph(300, 1500, seed=1)), "random")[0].added_edge_auc < 0.6
    )


@settings(max_examples=25)
@given(small_graphs(uncertain=True))
def test_any_graph_can_be_audited_and_reported(graph):
    json.dumps(audited(graph, "blocks", k=2)[0].to_dict(), allow_nan=False)
    assert "nan" not in render_report(graph, draw_release(graph, plan_release("fkda", k=2), 0))


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names, self.attributes = [], set()
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.names.append(tag)
        self.attributes.update(name for name, _ in attrs)


@pytest.mark.parametrize(
    ("method", "options", "plots"),
    [("blocks", {}, 2), ("obfuscate", {"tolerance": 0.2}, 2), ("private-propagation", {"epsilon": 1}, 0)],
)
def test_the_report_stands_alone_and_names_nobody(method, options, plots):
    graph = Graph(GRAPH.indptr, GRAPH.indices, [f"<script>secret{node}" for node in range(100)])
    page = render_report(graph, draw_release(graph, plan_release(method, **options), 0))
    tags = Tags(page)
    assert tags.names.count("svg") == plots
    assert not {"script", "link", "img"} & set(tags.names) and not {"src", "href"} & tags.attributes
    assert "secret" not in page and "owner of the data only" in page and "What is not protected" in page
