import json

import networkx as nx
import pytest
from click.testing import CliRunner
from rich.cells import cell_len

import coterie
from coterie.cli import main
from coterie.jobs.community import analyse_community
from coterie.storage import jobs
from coterie.storage.database import transaction, writing
from tests.crawls import rows
from tests.understanding.crawl import COMMUNITIES, GROUPS, NETWORK, WIDER, add_profiles


def screen(db, *arguments):
    result = CliRunner().invoke(main, ["show", "--db", str(db), *arguments], env={"COLUMNS": "80"})
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize("typed", ["id3", "user3.test", "@User3.test", "https://bsky.app/profile/user3.test"])
def test_an_account_by_any_name_gives_its_levels_and_its_smallest_community(db, typed):
    portrait = coterie.show(typed, db=db)
    assert [(level["id"], level["level"], level["size"]) for level in portrait.levels] == [
        (0, 0, 12),
        (3, 1, 25),
    ]
    assert (portrait.account["node"], portrait.community["id"]) == ("id3", 0)


@pytest.mark.parametrize("community", [0, WIDER])
def test_the_figures_are_networkx_s(db, community):
    members = COMMUNITIES[community]
    portrait, inside = coterie.show(db=db, community=community), NETWORK.subgraph(members)
    ranks, between = (
        nx.pagerank(inside, tol=1e-12, max_iter=500),
        nx.betweenness_centrality(inside, normalized=False),
    )
    assert [one["node"] for one in portrait.central] == sorted(ranks, key=ranks.get, reverse=True)[:10]
    assert [one["node"] for one in portrait.brokers[:3]] == sorted(between, key=between.get, reverse=True)[:3]
    assert sum(circle["size"] for circle in portrait.circles) == len(members)
    assert portrait.community["ties"] == inside.number_of_edges()
    assert portrait.community["ties_outside"] == nx.cut_size(NETWORK, members)
    assert portrait.community["ties_to_unsealed"] == nx.cut_size(NETWORK, members, {*GROUPS[3]} - {*members})
    assert {one["id"]: one["ties"] for one in portrait.neighbours} == {
        other: nx.cut_size(NETWORK, members, GROUPS[other])
        for other in range(3)
        if GROUPS[other][0] not in members
    }


def test_the_screen_fits_and_holds_only_text(db):
    add_profiles(db)
    text = screen(db, "id5") + screen(db, "--community", "2") + screen(db, "--community", str(WIDER))
    assert max(map(cell_len, text.splitlines())) <= 80
    assert "\x1b" not in text and "outsider" not in text
    flowing = " ".join(text.split())
    assert "about 80% of it found; 75% of its members' ties stay inside; strength 3.2" in flowing
    assert "About: #birds, watch." in text and "About: 我喜欢机器学习." in text
    assert "It has not been analysed yet" in text and "takes in the smaller communities" in text


def test_json_defaults_to_the_start_and_has_no_words_without_profiles(db):
    shown = json.loads(screen(db, "--json"))
    assert (shown["account"]["node"], shown["community"]["words"]) == ("id0", [])
    assert "bio" not in shown["central"][0]


def test_an_unsealed_account_shows_where_its_ties_lead(db):
    loose = next(id_ for id_ in GROUPS[3][1:] if nx.cut_size(NETWORK, [id_], GROUPS[1]))
    portrait = coterie.show(loose, db=db, output=db.with_name("page.html"))
    assert portrait.community is None
    assert {one["id"]: one["ties"] for one in portrait.neighbours}[1] == nx.cut_size(
        NETWORK, [loose], GROUPS[1]
    )
    assert "is in no sealed community" in screen(db, loose)


def test_a_forgotten_member_leaves_the_portrait_even_if_it_empties_it(db):
    add_profiles(db)
    coterie.forget("id5", db=db)
    assert "injected" not in screen(db, "--json") + screen(db, "--community", str(WIDER), "--json")
    for id_ in GROUPS[2]:
        coterie.forget(id_, db=db)
    assert "0 members" in screen(db, "--community", "2", "-o", str(db.with_name("page.html")))
    assert coterie.export("members", db=db, community=2, output=db.with_name("empty.gexf")) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"account": "user3"}, "Did you mean 'user3.test'"),
        ({"account": "nobody"}, "holds no account 'nobody'"),
        ({"account": ""}, "holds no account"),
        ({"community": 9}, "no sealed community 9"),
        ({"community": 10**30}, "must be a whole number"),
        ({"output": "page.csv"}, "End its name in .html"),
        ({"output": "no/such/page.html"}, "Create the folder"),
    ],
)
def test_bad_input_names_its_mend(db, arguments, message):
    with pytest.raises(coterie.CoterieError, match=message):
        coterie.show(db=db, **arguments)


def test_a_portrait_draws_itself_in_a_notebook(db):
    portrait = coterie.show("id5", db=db)
    shown = portrait._repr_html_()
    assert shown.count("<circle") == 12 and "Central members" in shown and "<img" not in shown
    assert coterie.detect(portrait.to_graph(), seed=1).graph.node_labels.count("user1.test") == 1


def test_stored_centralities_serve_until_a_tie_or_a_member_goes(db, monkeypatch):
    def analyse():
        with writing(db) as database, transaction(database):
            graph = jobs.community_graph(database, 2)[1]
            jobs.write_analysis(database, 2, analyse_community(graph, "leiden", "cpu", None, 1).measures, [])

    def shown():
        return coterie.show(db=db, community=2).to_dict()

    monkeypatch.setattr("coterie.analysis.measures.centrality_record._QUICK_WORK", 0)
    computed = shown()
    analyse()
    with monkeypatch.context() as patch:
        patch.setattr("coterie.analysis.measures.centrality.centralities", None)
        assert shown() == computed

    tie = next(iter(NETWORK.subgraph(GROUPS[2]).edges))
    with writing(db) as database:
        ends = "(SELECT id FROM accounts WHERE account IN (?1, ?2))"
        database.conn.execute(f"DELETE FROM ties WHERE source IN {ends} AND target IN {ends}", tie)
    ranks = nx.pagerank(nx.restricted_view(NETWORK.subgraph(GROUPS[2]), [], [tie]), tol=1e-12, max_iter=500)
    assert shown()["central"][0]["pagerank"] == pytest.approx(max(ranks.values()))
    coterie.forget(tie[0], db=db)
    assert rows(db, "SELECT centralities FROM analyses WHERE community = 2") == [(None,)]


def test_an_output_that_lacks_a_script_gets_escapes(db):
    add_profiles(db)
    result = CliRunner(charset="cp1252").invoke(main, ["show", "--db", str(db), "--community", "2"])
    assert result.exit_code == 0 and r"About: \u6211" in result.stdout
