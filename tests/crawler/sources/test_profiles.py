"""`--keep-profiles`, and starting from a starter pack or a list."""

import logging

import networkx
import pytest

import coterie
from coterie.errors import CoterieError
from coterie.simulation.population import OPEN
from tests.crawler.networks import KINDS, open_node, query, rig, source_arguments, stored_bytes
from tests.crawls import NO_ANALYSIS, Friends

PEOPLE = networkx.relabel_nodes(networkx.gnm_random_graph(30, 90, seed=3), "person{:03}".format)
networkx.set_node_attributes(PEOPLE, {node: f"<b> & 鳥 secret-of-{node}" for node in PEOPLE}, "bio")


async def crawl(net, db, start, **options):
    name, api_url = source_arguments(net.server)
    return await coterie.crawl(name, db=db, start=start, api_url=api_url, **NO_ANALYSIS | options)


def bios(db):
    return dict(
        query(db, "SELECT accounts.account, bio FROM profiles JOIN accounts ON id = profiles.account")
    )


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("github-rest", "bluesky-old")])
async def test_profiles_are_kept_only_on_request_and_cost_no_request(monkeypatch, tmp_path, caplog, kind):
    caplog.set_level(logging.DEBUG)
    shy = {} if kind == "plain" else {"opted_out": 0.2, "one_way": 0.5}
    async with rig(monkeypatch, kind, PEOPLE, **shy) as net:
        start, steady = net.server.handle(open_node(net.server)), {"concurrency": 1, "strategy": "bfs"}
        without = await crawl(net, tmp_path / "without.db", start, **steady)
        kept = await crawl(net, db := tmp_path / "kept.db", start, keep_profiles=True, **steady)
    assert b"secret-of" not in stored_bytes(tmp_path / "without.db") and "secret-of" not in caplog.text
    assert kept["requests"] == without["requests"]
    truth = {net.server.account_id(node): bio for node, bio in PEOPLE.nodes(data="bio")}
    assert bios(db) == {
        id_: truth[id_] for (id_,) in query(db, "SELECT account FROM accounts WHERE account NOT NULL")
    }
    assert not any(f"secret-of-{node}".encode() in stored_bytes(db) for node in net.server.opted_out)


def test_a_resume_goes_on_keeping_them_and_forget_erases_one(tmp_path):
    db = tmp_path / "crawl.db"
    coterie.run(PEOPLE, db=db, start="person000", keep_profiles=True, budget=1, **NO_ANALYSIS)
    friend = next(iter(PEOPLE["person000"]))
    assert f"secret-of-{friend}".encode() in stored_bytes(db)
    coterie.forget(friend, db=db)
    coterie.run(PEOPLE, db=db, **NO_ANALYSIS)
    assert bios(db) == {node: bio for node, bio in PEOPLE.nodes(data="bio") if node != friend}
    assert f"secret-of-{friend}".encode() not in stored_bytes(db)


def test_text_that_cannot_be_stored_does_not_stop_a_crawl(tmp_path):
    class Odd(Friends):
        async def friends(self, account, cursor):
            page = await super().friends(account, cursor)
            return coterie.Page(
                page.friends, profiles={"b": ("", "a\0b\ud800" + "x" * 10**5), "z": ("Z", "")}
            )

    for keep, expected in ((False, {}), (True, {"b": "ab?" + "x" * 1996})):
        db = tmp_path / f"{keep}.db"
        coterie.run(Odd(networkx.path_graph("ab")), db=db, start="a", keep_profiles=keep, **NO_ANALYSIS)
        assert bios(db) == expected


@pytest.mark.parametrize(
    "form",
    [
        "https://bsky.app/starter-pack/{handle}/friends",
        "\u202absky.app/start/{did}/friends?ref=share",
        "https://bsky.app/profile/{handle}/lists/friends/",
        "at://{did}/app.bsky.graph.starterpack/friends",
        "at://{handle}/app.bsky.graph.list/friends",
    ],
)
async def test_a_starter_pack_or_list_starts_from_its_willing_members(monkeypatch, tmp_path, form):
    async with rig(monkeypatch, "bluesky", PEOPLE, opted_out=0.2, gone=0.1, page_size=3) as net:
        author, people = open_node(net.server), net.server.population
        typed = form.format(handle=net.server.handle(author), did=net.server.account_id(author))
        status = await crawl(net, tmp_path / "crawl.db", typed, budget=0)
        assert (await crawl(net, tmp_path / "crawl.db", typed, budget=0))["requests"] == status["requests"]
    willing = [node for node in PEOPLE[author] if people.states[people.nodes[node]] == OPEN]
    assert sorted(start["account"] for start in status["starts"]) == net.ids(willing)
    assert 3 < len(willing) < PEOPLE.degree[author]


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ("https://bsky.app/starter-pack/{}/nothing", "cannot be read: not found"),
        ("https://bsky.app/profile/{}/lists/nothing", "cannot be read: not found"),
        ("https://bsky.app/profile/nobody.test/lists/friends", "cannot be read"),
        ("https://bsky.app/profile/{}/lists", "not the whole address"),
        ("https://go.bsky.app/AbC123", "short link"),
    ],
)
async def test_a_group_that_cannot_be_read_is_never_taken_for_its_author(
    monkeypatch, tmp_path, form, message
):
    async with rig(monkeypatch, "bluesky", PEOPLE) as net:
        with pytest.raises(CoterieError, match=message):
            await crawl(net, tmp_path / "crawl.db", form.format("person000.test"))


def test_a_refresh_brings_profiles_up_to_date(tmp_path):
    db, later = tmp_path / "crawl.db", PEOPLE.copy()
    coterie.run(PEOPLE, db=db, start="person000", keep_profiles=True, **NO_ANALYSIS)
    later.nodes["person007"]["bio"] = "Something else"
    coterie.refresh(later, db=db, all=True)
    assert bios(db) == dict(later.nodes(data="bio"))
