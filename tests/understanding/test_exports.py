import csv
import itertools

import networkx as nx
import pytest

import coterie
from coterie.storage.database import writing
from tests.understanding.crawl import COMMUNITIES, GROUPS, HOSTILE, NETWORK, WIDER, add_profiles


def exported(db, what, community=None):
    path = db.with_name("table.csv")
    count = coterie.export(what, db=db, output=path, community=community)
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert count == len(rows)
    return rows


def drawn(db, what, community=None, suffix="gexf"):
    coterie.export(what, db=db, output=(path := db.with_name(f"drawing.{suffix}")), community=community)
    return getattr(nx, f"read_{suffix}")(path)


def test_members_of_every_level_with_networkx_s_figures(db):
    rows = exported(db, "members")
    header = "node,handle,url,community,level,inner_community,degree,degree_inside,pagerank,betweenness"
    assert ",".join(rows[0]).startswith(header) and "bio" not in rows[0]
    for community, members in enumerate(COMMUNITIES):
        inside = NETWORK.subgraph(members)
        expected = {
            "degree": NETWORK.degree,
            "degree_inside": inside.degree,
            "pagerank": nx.pagerank(inside, tol=1e-12, max_iter=500),
            "betweenness": nx.betweenness_centrality(inside, normalized=False),
            "core": nx.core_number(inside),
            "belonging": {id_: inside.degree[id_] / NETWORK.degree[id_] for id_ in members},
        }
        own = [row for row in rows if row["community"] == str(community)]
        for name, values in expected.items():
            assert {row["node"]: float(row[name]) for row in own} == pytest.approx(
                {id_: values[id_] for id_ in members}
            )
        assert own == exported(db, "members", community)


def test_profiles_stay_text_in_a_spreadsheet(db):
    add_profiles(db)
    row = next(row for row in exported(db, "members", 0) if row["node"] == "id5")
    assert not row["handle"].startswith("=") and row["community_words"] == "#birds watch"
    coterie.export("members", db=db, output=(path := db.with_name("members.xlsx")))
    cells = [cell for row in pytest.importorskip("openpyxl").load_workbook(path).active for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=1+1")} == {"s"}


def test_links_count_each_tie_once_and_name_who_carries_it(db):
    rows = {(int(row["source"]), int(row["target"])): row for row in exported(db, "links")}
    assert set(rows) == set(itertools.combinations(range(3), 2))
    for (source, target), row in rows.items():
        ties = list(nx.edge_boundary(NETWORK, GROUPS[source], GROUPS[target]))
        assert int(row["ties"]) == len(ties)
        for end, accounts in zip(("source", "target"), zip(*ties, strict=True), strict=True):
            named = row[f"{end}_accounts"].split(";")
            assert set(named) == set(accounts) and len(named) == int(row[f"{end}_carriers"])
            assert named == sorted(named, key=accounts.count, reverse=True)
    assert drawn(db, "links")["0"]["2"]["weight"] == int(rows[0, 2]["ties"])
    (row,) = exported(db, "links", WIDER)
    assert (row["target"], int(row["ties"])) == ("2", nx.cut_size(NETWORK, COMMUNITIES[WIDER], GROUPS[2]))


def test_nested_has_every_level_and_narrows_to_a_community_and_its_parts(db):
    rows = exported(db, "nested")
    assert list(rows[0]) == ["node", "community", "level", "sealed_at"]
    assert sorted((int(row["community"]), row["node"], row["level"]) for row in rows) == sorted(
        (at, id_, str(int(at == WIDER))) for at, members in enumerate(COMMUNITIES) for id_ in members
    )
    assert {row["community"] for row in exported(db, "nested", WIDER)} == {"0", "1", "3"}
    assert {row["community"] for row in exported(db, "nested", 1)} == {"1"}


def test_a_community_narrows_the_other_exports(db):
    for what, column in (("order", "account"), ("sealed", "node"), ("live", "node")):
        assert sorted(row[column] for row in exported(db, what, 1)) == sorted(GROUPS[1])
    ties = exported(db, "edges", WIDER)
    assert list(ties[0]) == ["source", "target"]
    assert nx.utils.edges_equal(
        [tuple(row.values()) for row in ties], NETWORK.subgraph(COMMUNITIES[WIDER]).edges
    )
    with pytest.raises(coterie.CoterieError, match="no sealed community 9"):
        exported(db, "order", 9)


@pytest.mark.parametrize("what", ["edges", "members"])
def test_a_community_opens_labelled_coloured_sized_and_laid_out(db, what):
    graph = drawn(db, what, 0)
    assert nx.utils.edges_equal(graph.edges, NETWORK.subgraph(GROUPS[0]).edges)
    nodes = graph.nodes
    assert (nodes["id1"]["label"], nodes["id1"]["community"], nodes["id1"]["inner_community"]) == (
        "user1.test",
        0,
        1,
    )
    assert nodes["id5"]["label"] == HOSTILE.replace("\x1b", "\ufffd")
    looks = {id_: node["viz"] for id_, node in nodes.items()}
    assert looks["id0"]["color"] == looks["id2"]["color"] != looks["id1"]["color"]
    assert len({look["position"]["x"] for look in looks.values()}) == 12
    assert len({look["size"] for look in looks.values()}) > 1
    assert {"label", "x", "y", "size", "r", "pagerank"} <= drawn(db, what, 0, "graphml").nodes["id1"].keys()


def test_a_drawing_of_the_crawl_marks_unfetched_accounts(db):
    with writing(db) as database:
        database.conn.execute("UPDATE accounts SET state = 'waiting' WHERE account = 'id40'")
    nodes = drawn(db, "edges").nodes
    assert [id_ for id_, node in nodes.items() if not node["fetched"]] == ["id40"]
    assert (nodes["id13"]["community"], nodes["id40"]["community"]) == (1, -1)
    assert set(drawn(db, "sealed")) == {*itertools.chain(*COMMUNITIES)}
