import re
from collections import Counter

import networkx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coterie
from coterie.cluster import parcels
from coterie.cluster.triangles import METHODS, finder, job, records
from coterie.files import read_table
from tests.graphs import shared_path

SETTINGS = [*({"method": method} for method in METHODS), {"method": "bermuda-vc", "buffer": 1000}]


def listed_by_networkx(graph):
    return Counter(frozenset(map(str, nodes)) for nodes in networkx.simple_cycles(graph, 3))


def listed_in(path):
    return Counter(map(frozenset, read_table(path, "abc")))


@pytest.mark.parametrize("options", SETTINGS, ids=str)
@settings(max_examples=12)
@given(st.integers(0, 40), st.sampled_from([0, 0.1, 0.3, 0.9]), st.integers(1, 5), st.integers(0, 99))
def test_the_same_triangles_as_networkx(tmp_path_factory, options, size, density, reducers, seed):
    graph, path = networkx.gnp_random_graph(size, density, seed), tmp_path_factory.getbasetemp() / "list.csv"
    if METHODS[options["method"]].shuffles:
        options = options | {"reducers": reducers}
    assert coterie.triangles(graph, output=path, **options).per_node() == networkx.triangles(graph)
    assert listed_in(path) == listed_by_networkx(graph)


@pytest.mark.parametrize("options", SETTINGS, ids=str)
def test_a_messy_file_with_every_batch_and_page_tiny(tmp_path, monkeypatch, options):
    monkeypatch.setattr(parcels, "KEPT_IN_MEMORY", 20)
    monkeypatch.setattr(records, "BATCH_WORDS", 10)
    monkeypatch.setattr(finder, "BATCH_TRIANGLES", 2)
    monkeypatch.setattr(job, "PAGE_TRIANGLES", 50)
    monkeypatch.setattr(parcels.tempfile, "tempdir", str(tmp_path))
    names = ["{}", "00{}", "user {}"]
    graph = networkx.relabel_nodes(
        networkx.powerlaw_cluster_graph(90, 8, 0.7, 1), lambda n: names[n % 3].format(n)
    )
    (folder := tmp_path / "parts").mkdir()
    for part in range(5):
        rows = [
            *list(graph.edges)[part::5],
            *(edge[::-1] for edge in list(graph.edges)[::9]),
            ("loop", "loop"),
        ]
        (folder / f"{part}.csv").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in rows))
    result = coterie.triangles(folder, output=tmp_path / "list.csv", **options)
    assert result.per_node() == networkx.triangles(graph) | {"loop": 0}
    assert (result.ids, result.facts["edges"]) == (coterie.read_graph(folder).ids, graph.number_of_edges())
    assert listed_in(tmp_path / "list.csv") == listed_by_networkx(graph)
    assert not list(tmp_path.glob("coterie-*"))


def test_the_buffer_spills_only_past_its_limit_and_never_exceeds_it():
    graph = networkx.powerlaw_cluster_graph(600, 12, 0.6, 2)
    roomy = coterie.triangles(graph, "bermuda-vc", reducers=2).facts
    assert (roomy["buckets"], roomy["spilled_bytes"]) == (1, 0)
    assert 0 < roomy["peak_buffer_bytes"] < roomy["shuffled_bytes"] / 2  # usage tracking alone evicts
    limit = roomy["peak_buffer_bytes"] // 4
    tight = coterie.triangles(graph, "bermuda-vc", reducers=2, buffer=limit).facts
    assert 0 < tight["peak_buffer_bytes"] <= limit and tight["spilled_bytes"] > 0
    assert tight["triangles"] == sum(networkx.triangles(graph).values()) // 3


def test_bytes_shuffled_are_those_counted_by_hand():
    """In a clique of 4 the lists have 3, 2 and 1 members, each of 4 bytes, after a head of 12."""
    clique, cores = networkx.complete_graph(4), 24 + 20 + 16
    assert (
        coterie.triangles(clique, "baseline", reducers=1).facts["shuffled_bytes"] == cores + 3 * 24 + 2 * 20
    )
    assert coterie.triangles(clique, "bermuda-ec", reducers=1).facts["shuffled_bytes"] == cores + 24 + 20


@pytest.mark.parametrize("name", ["ego-facebook", "email-enron"])
def test_bermuda_shuffles_a_third_or_less(name):
    path = shared_path(f"data/{name}.edges.gz")
    baseline, *shared = (
        coterie.triangles(path, method).facts["shuffled_bytes"] for method in list(METHODS)[1:]
    )
    assert max(shared) <= baseline / 3


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_published_counts(method):
    rows = re.findall(r"^\| (\S+) \|" + r" ([\d,]+) \|" * 3, shared_path("data/README.md").read_text(), re.M)
    assert len(rows) == 18
    for name, *stated in rows:
        facts = coterie.triangles(shared_path(f"data/{name}.edges.gz"), method).facts
        assert [f"{facts[key]:,}" for key in ("nodes", "edges", "triangles")] == stated
