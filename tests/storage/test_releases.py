import csv
import json
from dataclasses import replace

import networkx
import numpy as np
import pytest
from hypothesis import given, settings

from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.privacy import plan_release
from coterie.privacy.checks import CheckFailed
from coterie.privacy.release import draw_release
from coterie.storage import releases
from coterie.storage.releases import FIXED_TIME, read_release, write_release
from tests.graphs import from_networkx
from tests.privacy.small_graphs import edge_set, small_graphs

GRAPH = from_networkx(
    networkx.relabel_nodes(networkx.powerlaw_cluster_graph(120, 3, 0.5, 1), "did:{}".format)
)
OPTIONS = {
    "blocks": {"keep": "counts"},
    "private-blocks": {"epsilon": 1},
    "fkda": {},
    "obfuscate": {"tolerance": 0.1},
    "private-propagation": {"epsilon": 1},
}


def drawn(method):
    return draw_release(GRAPH, plan_release(method, **OPTIONS[method]), 987654321)


def with_edges(release, edges):
    return replace(release, output=Graph.from_edges(*zip(*edges, strict=True), release.output.ids))


def in_released_order(release):
    return GRAPH.subgraph(np.argsort(release.positions))


@pytest.mark.parametrize(
    ("method", "headers"),
    [
        ("blocks", {"nodes.csv": "node,block", "edges.csv": "source,target"}),
        ("fkda", {"nodes.csv": "node", "edges.csv": "source,target"}),
        ("obfuscate", {"nodes.csv": "node", "edges.csv": "source,target,probability"}),
        ("private-propagation", {"partition.csv": "node,community"}),
        (
            "private-blocks",
            {"nodes.csv": "node,block", "edges.csv": "source,target", "partition.csv": "node,community"},
        ),
    ],
)
def test_the_files_hold_no_id_seed_time_or_order(tmp_path, method, headers):
    release = drawn(method)
    certificate = write_release(release, GRAPH, tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {*headers, "certificate.json", "certificate.html"}
    assert {path.stat().st_mtime for path in (tmp_path, *tmp_path.iterdir())} == {FIXED_TIME}
    assert not any(
        secret in path.read_text() for path in tmp_path.iterdir() for secret in ("did:", "987654321")
    )
    for name, header in headers.items():
        first, *rows = csv.reader((tmp_path / name).read_text().splitlines())
        assert ",".join(first) == header and rows == sorted(rows)
    back = read_release(tmp_path)
    assert back.certificate == certificate and certificate["check"]["passed"]
    assert list(back.output.ids) == sorted(release.mapping.values())
    for name in ("indices", "probabilities", "labels"):
        assert np.array_equal(getattr(back.output, name, None), getattr(release.output, name, None))


@pytest.mark.parametrize("method", ["blocks", "fkda"])
@settings(max_examples=15)
@given(small_graphs())
def test_the_checker_passes_every_honest_release(tmp_path_factory, method, graph):
    for k in {2, graph.node_count // 2 + 1, graph.node_count}:
        release = draw_release(graph, plan_release(method, k=k), k)
        assert write_release(release, graph, tmp_path_factory.mktemp("release"))["check"]["passed"]


def shrink_a_block(release):
    blocks = release.blocks.copy()
    blocks[np.flatnonzero(blocks == 0)[9:]] = 1
    return replace(release, blocks=blocks)


def swap_true_edges_for_false(release):
    true, edges = edge_set(in_released_order(release)), edge_set(release.output)
    swapped = networkx.double_edge_swap(networkx.Graph(edges), 5, seed=1)
    assert not true <= {tuple(sorted(edge)) for edge in swapped.edges}
    return with_edges(release, swapped.edges)


def understate_the_exposure(release):
    facts = {**release.claim.facts, "share_of_ties_in_almost_full_pairs": 0.5}
    return replace(release, claim=replace(release.claim, facts=facts))


def only_relabel(release):
    return replace(release, output=replace(in_released_order(release), ids=release.output.ids))


@pytest.mark.parametrize(
    ("method", "tamper", "reason"),
    [
        ("fkda", only_relabel, "shared by only"),
        ("fkda", swap_true_edges_for_false, "true tie is missing"),
        ("fkda", lambda release: replace(release, output=in_released_order(release)), "malformed row"),
        ("blocks", only_relabel, "more true ties than a fresh draw"),
        ("blocks", shrink_a_block, "only 9 members"),
        ("blocks", lambda release: replace(release, blocks=None), "no blocks"),
        ("blocks", lambda release: with_edges(release, sorted(edge_set(release.output))[1:]), "not the true"),
        ("blocks", understate_the_exposure, "facts do not match"),
        ("obfuscate", only_relabel, "hide among fewer than 10"),
    ],
)
def test_a_tampered_release_gets_no_certificate(tmp_path, method, tamper, reason):
    with pytest.raises(CheckFailed, match=reason):
        write_release(tamper(drawn(method)), GRAPH, tmp_path)
    assert not (tmp_path / "certificate.json").exists()


@pytest.mark.parametrize("name", ["nodes.csv", "edges.csv"])
def test_the_check_is_of_the_files_and_not_of_memory(tmp_path, monkeypatch, name):
    tables = releases._tables(drawn("fkda"))
    header, *rows = tables[name].splitlines(keepends=True)
    monkeypatch.setattr(releases, "_tables", lambda _: {**tables, name: "".join([header, *rows[::-1]])})
    with pytest.raises(CheckFailed, match=r"in order|sorted"):
        write_release(drawn("fkda"), GRAPH, tmp_path)


def test_a_stray_file_fails_the_check(tmp_path):
    (tmp_path / "mapping.csv").touch()
    with pytest.raises(CheckFailed, match=r"also holds mapping\.csv"):
        write_release(drawn("fkda"), GRAPH, tmp_path)


def test_the_verdict_on_a_private_release_ignores_the_true_edges(tmp_path):
    release = draw_release(GRAPH, plan_release("top-m", epsilon=1))
    empty = Graph.from_edges([], [], GRAPH.ids)
    assert write_release(release, GRAPH, tmp_path / "a") == write_release(release, empty, tmp_path / "b")


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("edges.csv", lambda text: text + "r118,r119\n", "edges.csv has changed"),
        ("nodes.csv", None, "nodes.csv is missing"),
        ("certificate.json", None, "has no certificate.json"),
        ("certificate.json", lambda text: text[:50], "not JSON"),
        ("certificate.json", lambda text: "[]", "lacks some"),
        (
            "certificate.json",
            lambda text: json.dumps({**json.loads(text), "format_version": 2}),
            "newer version",
        ),
    ],
)
def test_an_edited_release_is_not_read(tmp_path, name, edit, message):
    write_release(drawn("fkda"), GRAPH, tmp_path)
    path = tmp_path / name
    path.write_text(edit(path.read_text())) if edit else path.unlink()
    with pytest.raises(CoterieError, match=message):
        read_release(tmp_path)
