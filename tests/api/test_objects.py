"""What a notebook's user passes in, and what they see."""

import csv
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import coterie
from coterie.api.objects import as_graph, as_partition

KARATE = nx.relabel_nodes(nx.Graph(nx.karate_club_graph().edges), "n{}".format)
CLUBS = {f"n{node}": club for node, club in nx.karate_club_graph().nodes(data="club")}
MODULARITY = nx.community.modularity(KARATE, nx.utils.groups(CLUBS).values())
SVG = "{http://www.w3.org/2000/svg}"


def same_edges(graph, peer):
    return nx.utils.edges_equal(as_graph(graph).to_networkx().edges, peer.edges)


def test_pairs_in_any_container_and_weighted_triples():
    for pairs in (list(KARATE.edges), KARATE.edges, iter(KARATE.edges), np.array(KARATE.edges)):
        assert same_edges(pairs, KARATE)
    assert as_graph([(1, 2, 0.5), (2, 3, 4)]).to_networkx()[2][3]["weight"] == 4
    assert as_graph([]).node_count == 0


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["ab", "cd"], "not a graph"),
        ({1: [2, 3]}, "not a graph"),
        ([(1, 2), (1, 2, 3)], "not a graph"),
        (np.ones((3, 3)), "not a graph"),
        (None, "not a graph"),
        ([(1, 2), (2, None)], "Edge 1, counted from 0, lacks an end"),
        ([([1], 2)], "cannot be an id"),
        ([(1, 2, "heavy")], "weight is not a number"),
    ],
)
def test_what_is_no_graph_is_refused(given, message):
    with pytest.raises(coterie.CoterieError, match=message):
        as_graph(given)


def test_a_release_is_its_anonymized_graph():
    release = coterie.anonymize(KARATE, "fkda", k=2, seed=1)
    assert same_edges(release, release.to_networkx())
    assert not {*coterie.detect(release, seed=1).ids} & {*KARATE}


@pytest.mark.extras
def test_igraph_graphs_and_clusterings():
    igraph = pytest.importorskip("igraph")
    named = igraph.Graph.TupleList(KARATE.edges)
    named.vs["club"] = [CLUBS[name] for name in named.vs["name"]]
    named.es["weight"] = range(1, named.ecount() + 1)
    assert same_edges(named, KARATE) and same_edges(igraph.Graph.from_networkx(KARATE), KARATE)
    assert dict(as_graph(named).to_networkx().nodes(data="club")) == CLUBS
    found = named.community_fastgreedy(weights="weight").as_clustering()
    assert coterie.score(named, found)["modularity"] == pytest.approx(found.modularity)
    twins = as_graph(igraph.Graph([(0, 1)], vertex_attrs={"name": ["Ann", "Ann"]}))
    assert (twins.ids, twins.node_labels) == ([0, 1], ["Ann", "Ann"])


@pytest.mark.extras
def test_data_frames_and_series():
    pandas = pytest.importorskip("pandas")
    frame = nx.to_pandas_edgelist(KARATE)
    for edges in (
        frame,
        pandas.DataFrame(KARATE.edges),
        frame.assign(year=1977)[["year", "target", "source"]],
    ):
        assert same_edges(edges, KARATE)
    assert set(as_graph(frame.assign(Weight=2)).weights) == {2}
    with pytest.raises(coterie.CoterieError, match="no column called source or target"):
        as_graph(pandas.DataFrame([[1, 2, 3]], columns=["x", "y", "z"]))
    clubs = pandas.Series(CLUBS)
    for partition in (CLUBS, clubs, clubs.astype("category"), clubs.reset_index()):
        assert coterie.score(frame, partition)["modularity"] == pytest.approx(MODULARITY)
    assert as_partition(pandas.Series({"n0": 1, "n1": None}), as_graph(frame))["n1"] == -1
    table = coterie.detect(nx.karate_club_graph(), seed=1).to_pandas()
    assert list(table["club"]) == list(CLUBS.values())


def test_a_partition_is_looked_up_by_id():
    partition = coterie.detect(nx.relabel_nodes(nx.barbell_graph(4, 0), str), seed=1)
    assert partition["0"] == partition[3] != partition["4"]
    assert dict(partition) == {str(node): partition[0] if node < 4 else partition[7] for node in range(8)}
    assert "nobody" not in partition
    with pytest.raises(KeyError):
        partition["nobody"]


def test_labels_and_attributes_pass_through_detect(tmp_path, caplog):
    graph = nx.karate_club_graph()
    nx.set_node_attributes(graph, {node: f"Member {node}" for node in graph}, "label")
    partition = coterie.detect(graph, seed=1)
    coterie.write_partition(partition, tmp_path / "clubs.gexf")
    node = nx.read_gexf(tmp_path / "clubs.gexf").nodes["33"]
    assert (node["label"], node["club"], node["community"]) == ("Member 33", "Officer", partition[33])
    coterie.write_partition(partition, tmp_path / "clubs.csv")
    assert next(csv.DictReader((tmp_path / "clubs.csv").read_text().splitlines()))["label"] == "Member 0"
    coterie.write_graph(graph, tmp_path / "ties.csv")
    assert "Left out the nodes' 'club'" in caplog.text


def test_graphs_and_partitions_draw_themselves(monkeypatch):
    def shapes(drawn, tag):
        return list(ElementTree.fromstring(drawn._repr_svg_()).iter(SVG + tag))

    graph = as_graph(nx.relabel_nodes(KARATE, {"n0": "<b>\x01"}))
    assert {dot[0].text for dot in shapes(graph, "circle")} == {*KARATE, "<b> "} - {"n0"}
    found = coterie.detect(graph, seed=1)
    assert len({dot.get("fill") for dot in shapes(found, "circle")}) == found.community_count
    assert [text.text for text in shapes(as_partition(CLUBS, None), "text")].count("17") == 2
    assert shapes(as_graph([]), "circle") == []
    monkeypatch.setattr("coterie.understanding.sketch.MOST_NODES", 10)
    assert len(shapes(graph, "circle")) == 10 and "the 10 best connected" in graph._repr_svg_()
