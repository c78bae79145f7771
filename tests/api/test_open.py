import csv
import typing

import networkx as nx
import pytest

import coterie
from coterie.storage.database import writing
from tests.crawls import named
from tests.sealed import seal, unsealed_crawl

GRAPH = named(nx.karate_club_graph())
CLUBS = [[node for node in GRAPH if GRAPH.nodes[node]["club"] == club] for club in ("Mr. Hi", "Officer")]


@pytest.fixture(scope="module")
def crawl(tmp_path_factory):
    db = unsealed_crawl(GRAPH, tmp_path_factory.mktemp("open") / "crawl.db")
    for club in CLUBS:
        seal(db, club)
    seal(db, list(GRAPH), level=1)
    return coterie.open(db)


def assert_typed(value, kind):
    """Every key is declared, none that is required is missing, and plain values are of their types."""
    if typing.is_typeddict(kind):
        hints = typing.get_type_hints(kind)
        assert kind.__required_keys__ <= value.keys() <= hints.keys(), kind
        for key, item in value.items():
            assert_typed(item, hints[key])
    elif typing.get_origin(kind) is list:
        for item in value:
            assert_typed(item, *typing.get_args(kind))
    elif not any(map(typing.is_typeddict, typing.get_args(kind))):
        assert isinstance(value, typing.get_origin(kind) if typing.get_origin(kind) is dict else kind)


def test_communities_members_and_ties_are_those_of_the_graph(crawl):
    assert [(row["level"], row["size"]) for row in crawl.communities()] == [(0, 17), (0, 17), (1, 34)]
    assert [row["id"] for row in crawl.communities(level=1)] == [2]
    inside = GRAPH.subgraph(CLUBS[1])
    assert {row["node"]: row["degree_inside"] for row in crawl.members(1)} == dict(inside.degree)
    assert crawl.members(1)[0]["node"] == "user-33-x"
    assert len(crawl.members()) == 68
    assert nx.utils.edges_equal(crawl.ties(1).to_networkx().edges, inside.edges)
    assert nx.utils.edges_equal(crawl.ties().to_networkx().edges, GRAPH.edges)


def test_results_are_dicts_of_their_declared_types(crawl, tmp_path):
    coterie.backup(crawl, tmp_path / "copy.db")
    assert type(crawl.status()) is dict and crawl.status() == coterie.status(crawl)
    assert_typed(crawl.status(), coterie.Status)
    assert_typed(crawl.communities(), list[coterie.Community])
    assert_typed(crawl.members(), list[coterie.Member])
    assert_typed(coterie.forget("user-0-x", db=tmp_path / "copy.db"), coterie.Forgotten)
    assert_typed(coterie.score(GRAPH, CLUBS, truth=CLUBS), coterie.Scores)


@pytest.mark.extras
def test_tables_go_to_pandas_even_when_empty(crawl, tmp_path):
    pytest.importorskip("pandas")
    coterie.export("members", db=crawl, output=tmp_path / "members.csv")
    header, *rows = csv.reader((tmp_path / "members.csv").read_text().splitlines())
    members = crawl.members().to_pandas()
    assert list(members) == header and members["node"].tolist() == [row[0] for row in rows]
    assert crawl.communities(level=5).to_pandas()["size"].sum() == 0
    assert crawl.ties().to_pandas().shape == (78, 2)


def test_it_reads_beside_the_writer_and_from_another_folder(crawl, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(crawl.path.parent))
    monkeypatch.chdir(crawl.path.parent)
    with writing(crawl.path), coterie.open("crawl.db") as relative:
        monkeypatch.chdir(tmp_path)
        assert relative.status()["ties"] == coterie.open("~/crawl.db").status()["ties"] == 78


def test_mistakes_are_named_and_make_no_file(crawl, tmp_path):
    with pytest.raises(coterie.CoterieError, match="no database"):
        coterie.open(tmp_path / "absent.db")
    assert list(tmp_path.iterdir()) == []
    for read in (crawl.members, crawl.ties):
        with pytest.raises(coterie.CoterieError, match="no sealed community 9"):
            read(9)


def test_importing_everything_leaves_the_builtin_open_alone():
    names = {}
    exec("from coterie import *", names)
    assert "open" not in names and "Crawl" in names
