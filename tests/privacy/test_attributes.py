from collections import Counter
from dataclasses import replace

import networkx
import numpy as np
import pytest
from hypothesis import given, settings, strategies

import coterie
from coterie.privacy.certificate import as_files
from coterie.privacy.checks import CheckFailed
from coterie.privacy.checks.verdict import verdict
from tests.graphs import from_networkx, public_graph, public_labels
from tests.privacy.small_graphs import small_graphs

SOURCE = networkx.planted_partition_graph(8, 40, 0.3, 0.005, seed=1)
RNG = np.random.default_rng(0)
VALUES = {
    "country": {node: f"c{node // 80}" if RNG.random() < 0.93 else f"c{RNG.integers(4)}" for node in SOURCE},
    "gender": {node: RNG.choice(["f", "m"]) if node % 9 else None for node in SOURCE},
}
VALUES["country"][7] = "only one"


def tallies(release, name):
    result = {}
    for block, value in zip(release.blocks.tolist(), release.output.attributes[name], strict=True):
        result.setdefault(block, Counter())[value] += 1
    return result


def assortativity(graph, name):
    known = graph.subgraph(node for node, value in graph.nodes(data=name) if value is not None)
    return networkx.attribute_assortativity_coefficient(known, name)


def test_blocks_are_mixed_rare_values_blank_and_homophily_kept():
    true = SOURCE.copy()
    for name, values in VALUES.items():
        networkx.set_node_attributes(true, values, name)
    release = coterie.anonymize(true, attributes=list(VALUES), seed=0)
    audit, shown = coterie.audit(true, release, seed=0), release.to_networkx()
    assert (
        shown.nodes["r000"].keys() <= {"block", *VALUES}
        and "only one" not in release.output.attributes["country"]
    )
    for name in VALUES:
        assert all(len(tally) > 1 and tally.total() >= 10 for tally in tallies(release, name).values())
        before, after = (assortativity(graph, name) for graph in (true, shown))
        assert after == pytest.approx(before, abs=0.03)
        reported = [audit.utility[f"assortativity_{name}_{side}"] for side in ("original", "released")]
        assert reported == pytest.approx([before, after])
    assert audit.risk["block_and_attributes"] < 0.1 < 0.2 < audit.baseline["block_and_attributes"]


def test_the_one_who_differs_is_on_the_node_that_differs_only_by_chance():
    hub_differs = {"role": {node: "rare" if node < 2 else "common" for node in range(3)}}
    hub_differs["role"][2] = None
    releases = [
        coterie.anonymize(networkx.path_graph(3), k=2, attributes=hub_differs, seed=n) for n in range(150)
    ]
    own = [release.output.attributes["role"][release.positions[2]] is None for release in releases]
    assert np.mean(own) == pytest.approx(1 / 3, abs=0.1)


@settings(max_examples=25)
@given(small_graphs(most=16), strategies.data())
def test_any_values_pass_the_checker_or_are_refused(graph, data):
    values = {id_: data.draw(strategies.sampled_from(["a", "a", "a", "b", None])) for id_ in graph.ids}
    if len(set(values.values())) == 1 or max(Counter(filter(None, values.values())).values()) < 2:
        with pytest.raises(coterie.CoterieError, match="None of --attributes"):
            coterie.anonymize(graph, k=2, attributes={"x": values})
        return
    release = coterie.anonymize(graph, k=2, attributes={"x": values}, seed=0)
    assert all(len(tally) > 1 or None in tally for tally in tallies(release, "x").values())


@pytest.mark.parametrize(
    ("tamper", "reason"),
    [
        (lambda true, shown, blocks: true, "kept their own"),
        (
            lambda true, shown, blocks: ["f" if b == 0 else v for v, b in zip(shown, blocks, strict=True)],
            "one value",
        ),
        (lambda true, shown, blocks: ["x", *shown[1:]], "fewer than 10"),
        (lambda true, shown, blocks: shown[::-1], "not true"),
    ],
)
def test_the_checker_catches_a_wrong_deal(tamper, reason):
    graph = from_networkx(networkx.cycle_graph(900)).with_attributes({"gender": ["f", "m", None] * 300})
    release = coterie.anonymize(graph, attributes="gender", seed=0, grouping="random", keep="counts")
    original = release.aligned(graph)
    wrong = tamper(original.attributes["gender"], release.output.attributes["gender"], release.blocks)
    with pytest.raises(CheckFailed, match=reason):
        verdict(
            as_files(replace(release, output=release.output.with_attributes({"gender": wrong}))), original
        )


@pytest.mark.slow
def test_lastfm_keeps_its_homophily_by_country():
    graph = public_graph("lastfm-asia")
    graph = graph.with_attributes({"country": public_labels("lastfm-asia").tolist()})
    release = coterie.anonymize(graph, attributes="country", seed=0)
    before, after = (assortativity(one.to_networkx(), "country") for one in (graph, release))
    assert after == pytest.approx(before, rel=0.1)
    assert all(len(tally) > 1 and tally.total() >= 10 for tally in tallies(release, "country").values())
