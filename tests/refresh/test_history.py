import csv
import datetime
import json
import time
from xml.etree import ElementTree

import aiohttp
import networkx
import pytest
from click.testing import CliRunner

import coterie
from coterie import CoterieError
from coterie.cli import main
from coterie.storage.database import writing
from coterie.web.server import serve_web
from tests.crawler.networks import query, stored_bytes
from tests.crawls import NO_ANALYSIS, Friends, named
from tests.sealed import seal


def exported(what, db, **options):
    coterie.export(what, db=db, output=db.with_suffix(".csv"), **options)
    with db.with_suffix(".csv").open() as file:
        return list(csv.DictReader(file))


def ties(db, **options):
    return {frozenset((row["source"], row["target"])) for row in exported("edges", db, **options)}


def test_each_moment_has_its_own_ties_and_the_changes_lead_from_one_to_the_next(tmp_path):
    db, source = tmp_path / "crawl.db", Friends(named(networkx.cycle_graph(20)))
    coterie.run(source, db=db, start="user-0-x", budget=5, **NO_ANALYSIS)
    moments = {time.time(): ties(db)}
    coterie.run(source, db=db)
    moments[time.time()] = replayed = ties(db)
    for seed in (1, 2, 1):  # some ties go, and come back
        source.graph = named(
            networkx.compose(networkx.path_graph(20), networkx.gnm_random_graph(20, 15, seed))
        )
        coterie.refresh(source, db=db)
        moments[time.time()] = set(map(frozenset, source.graph.edges))
    for moment, expected in moments.items():
        assert ties(db, at=moment) == expected
    changes = exported("changes", db)
    assert list(changes[0]) == ["time", "change", "source", "target"]
    for row in changes:
        tie = frozenset((row["source"], row["target"]))
        assert (tie in replayed) == (row["change"] == "removed")
        replayed = replayed ^ {tie}
    assert replayed == ties(db) == ties(db, at=changes[-1]["time"]) == ties(db, at=datetime.date.today())
    assert len(exported("order", db, at=min(moments))) == 5 and not exported("changes", db, at=min(moments))

    coterie.forget("user-3-x", db=db)
    assert b"user-3-x" not in stored_bytes(db)
    for moment, expected in moments.items():
        assert ties(db, at=moment) == {tie for tie in expected if "user-3-x" not in tie}


@pytest.mark.parametrize(
    ("at", "words"), [("03/01/2026", "such as"), ("nan", "such as"), ("2001-01-01", "not begun")]
)
def test_a_time_that_cannot_be_shown_is_refused(tmp_path, at, words):
    coterie.run(networkx.path_graph(3), db=tmp_path / "crawl.db", start="0", **NO_ANALYSIS)
    with pytest.raises(CoterieError, match=words):
        exported("edges", tmp_path / "crawl.db", at=at)


@pytest.fixture(scope="module")
def regrouped(tmp_path_factory):
    """Seven cliques of 20. Two merge, one splits, one grows, one shrinks, one dissolves, and one stays."""
    db, graph = tmp_path_factory.mktemp("history") / "crawl.db", named(networkx.ring_of_cliques(7, 20))
    groups = [[f"user-{node}-x" for node in range(first, first + 20)] for first in range(0, 140, 20)]
    source = Friends(graph)
    coterie.run(source, db=db, start="user-0-x", **NO_ANALYSIS)
    for members in groups:
        seal(db, members)
    seal(db, groups[2] + groups[3] + groups[6], level=1)
    before = time.time()
    graph.add_edges_from((a, b) for a in groups[0] for b in groups[1])
    graph.remove_edges_from([(a, b) for a in groups[2][:10] for b in groups[2][10:]][1:])
    graph.add_edges_from((f"newcomer-{number}", member) for number in range(4) for member in groups[3])
    graph.remove_edges_from([(a, b) for a in groups[4][-3:] for b in groups[4]])
    graph.remove_edges_from([(a, b) for a in groups[5] for b in groups[5]])
    graph.add_edges_from(zip(groups[5], groups[6], strict=True))
    with writing(db) as database:
        database.execute("UPDATE meta SET value = json_set(value, '$.min_size', 5) WHERE key = 'settings'")
    return db, source, before, coterie.refresh(source, db=db)


def test_each_fate_is_recorded(regrouped):
    db, source, _, found = regrouped
    sizes = dict(query(db, "SELECT id, size FROM seals"))
    fates = [
        (link["predecessor"], link["kind"], sizes.get(link["successor"])) for link in found["communities"]
    ]
    assert fates[:7] == [
        (0, "merged", 40), (1, "merged", 40), (2, "split", 10), (2, "split", 10), (3, "grew", 24), (4, "shrank", 17),
        (5, "ended", None),
    ]  # fmt: skip
    assert sizes[6] == 20 and {link[0] for link in fates[7:]} == {7}
    assert query(db, "SELECT count(*) FROM jobs") == query(
        db, "SELECT count(*) FROM jobs WHERE state = 'analysed'"
    )
    assert query(db, "SELECT count(*) FROM members") == query(db, "SELECT sum(size) FROM communities")
    assert query(db, "SELECT count(*) FROM parts WHERE part = 6") == [(1,)]
    assert coterie.refresh(source, db=db)["communities"] == []


def test_show_gives_the_present_with_its_history_and_the_past_on_request(regrouped, tmp_path):
    db, _, before, _ = regrouped
    now, then = (coterie.show("user-5-x", db=db, at=at) for at in (None, before))
    assert (now.community["size"], now.account["degree"]) == (40, 39)
    assert (then.community["id"], then.community["ties"], then.account["degree"]) == (0, 190, 19)
    assert [(stage["id"], stage["fate"]) for stage in now.history[:2]] == [(0, "merged"), (1, "merged")]
    assert len(exported("sealed", db, at=before)) == 140 and len(exported("nested", db, at=before)) == 200
    assert len(exported("members", db, at=before, community=5)) == 20
    assert {row["ties"] for row in exported("links", db, at=before)} == {"1"}
    with pytest.raises(CoterieError, match=f"succeeded by {now.community['id']} "):
        coterie.show(db=db, community=0)
    page = tmp_path / "page.html"
    shown = CliRunner().invoke(main, ["show", "user-45-x", "--db", str(db), "-o", str(page)]).output
    assert "split into" in shown and max(map(len, shown.splitlines()[:-1])) <= 80
    picture = ElementTree.fromstring(
        "<svg" + page.read_text().partition("<svg")[2].partition("</svg>")[0] + "</svg>"
    )
    assert [len(picture.findall(f"{{*}}{shape}")) for shape in ("rect", "path")] == [3, 2]
    assert json.loads(CliRunner().invoke(main, ["show", "--db", str(db), "--json"]).stdout)["history"]


async def test_the_counter_of_seals_never_falls_and_the_age_is_that_of_the_refresh(regrouped):
    db, _, before, _ = regrouped
    async with (
        serve_web(db, "127.0.0.1:0", token=None, daemon=None) as url,
        aiohttp.ClientSession() as session,
    ):
        text = await (await session.get(f"{url.rstrip('/')}/metrics")).text()
    figures = dict(
        line.split() for line in text.splitlines() if line.startswith("coterie_") and "{" not in line
    )
    assert float(figures["coterie_seals_total"]) == 7 + 5
    assert 0 < float(figures["coterie_data_age_seconds"]) < time.time() - before


def test_erasure_reaches_past_communities(regrouped, tmp_path):
    db, _, before, _ = regrouped
    coterie.backup(db, tmp_path / "copy.db")
    coterie.forget("user-110-x", db=tmp_path / "copy.db")
    assert coterie.show(db=tmp_path / "copy.db", community=5, at=before).community["size"] == 19
    assert len(exported("sealed", tmp_path / "copy.db", at=before)) == 139
