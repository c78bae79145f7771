"""Each private method through the command line."""

import csv
import json

import networkx as nx
import pytest
from click.testing import CliRunner

from coterie.cli import main
from coterie.privacy.differential import PRIVATE_DETECTORS, PRIVATE_GRAPHS

OPTIONS = {
    "private-propagation": ["--labels", "3", "--passes", "3"],
    "louvain-dp": ["--group-size", "2"],
    "mod-divisive": ["--fan-out", "2", "--levels", "3"],
    "hrg-fixed": ["--sweeps", "10"],
    "edge-flip": ["--flipping", "plain"],
}
KARATE = nx.karate_club_graph()


def write_edges(path, edges):
    path.write_text("source,target\n" + "".join(f"u{source},u{target}\n" for source, target in edges))
    return path


def run(*arguments):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments])
    assert result.exit_code == 0, result.output
    return result


@pytest.mark.parametrize("method", PRIVATE_DETECTORS)
def test_detect_lists_the_nodes_in_an_order_that_the_edges_do_not_set(method, tmp_path):
    out = tmp_path / "found.csv"
    for name, edges in (("karate", KARATE.edges), ("path", reversed(list(nx.path_graph(34).edges)))):
        graph = write_edges(tmp_path / f"{name}.csv", edges)
        result = run(
            "detect", graph, "--method", method, "--epsilon", 2, *OPTIONS[method], "-o", out, "--json"
        )
        assert not {"edges", "modularity"} & set(json.loads(result.stdout))
        nodes = [row["node"] for row in csv.DictReader(out.read_text().splitlines())]
        assert nodes == sorted(f"u{node}" for node in KARATE)


@pytest.mark.parametrize("method", PRIVATE_DETECTORS | PRIVATE_GRAPHS)
@pytest.mark.parametrize("seed", [[], ["--seed", 1]], ids=["private", "seeded"])
def test_anonymize_certifies_privacy_only_without_a_seed(method, seed, tmp_path):
    graph, out = write_edges(tmp_path / "karate.csv", KARATE.edges), tmp_path / "release"
    options = ["--method", method, "--epsilon", 2, *OPTIONS.get(method, []), *seed, "--no-report"]
    run("anonymize", graph, "-o", out, *options)
    certificate = json.loads((out / "certificate.json").read_text())
    assert certificate["kind"] == ("graph" if method in PRIVATE_GRAPHS else "partition")
    assert certificate["differentially_private"] == (not seed and method not in ("mod-divisive", "hrg-fixed"))
    assert ("NOT private" if seed else "epsilon per tie, given the member list") in certificate["guarantee"]


def test_epsilon_alone_means_private_propagation(tmp_path):
    graph = write_edges(tmp_path / "karate.csv", KARATE.edges)
    result = run("detect", graph, "--epsilon", 1, "-o", tmp_path / "found.csv", "--json")
    assert json.loads(result.stdout)["method"] == "private-propagation"
