"""Where the real services differ from their manuals."""

import sqlite3
from contextlib import closing

import networkx
import orjson
import pytest
from aiohttp import web
from sqlite_utils import Database

import coterie
from coterie import CoterieError
from coterie.crawler.sources import Account, UnreadableError
from coterie.storage import schema
from coterie.storage.erasure import Erased, handle_key
from tests.crawler.networks import (
    open_node,
    query,
    read_list,
    rig,
    set_tokens,
    stored_ties,
    true_ties,
)
from tests.crawls import NO_ANALYSIS, assert_true_ties

PEOPLE = ["ann", "bob", "cat", "dan", "eve", "fay", "gus", "hal"]  # on servers 0, 1, 2, 0, ...
CLIQUE = networkx.complete_graph(PEOPLE)


def accounts_in(document):
    items = document if isinstance(document, list) else [document or {}]
    return [item for item in items if "acct" in item]


def setting(fields, name, host=None):
    def change(request, document, response):
        for item in accounts_in(document):
            if item["username"] == name and host in (None, request.host):
                item.update(fields)

    return change


async def state_of(source, account):
    try:
        await read_list(source, account)
    except UnreadableError as error:
        return error.state
    return "fetched"


async def friend(net, name):
    return next(one for one in (await net.read("ann")).friends if one.id == net.server.account_id(name))


@pytest.mark.parametrize("start", ["ann", "bob", "cat"])
async def test_one_person_is_one_account_whichever_software_lists_them(monkeypatch, tmp_path, start):
    set_tokens(monkeypatch)
    db = tmp_path / "crawl.db"
    async with coterie.simulate(CLIQUE, dialect="mastodon", mixed_software=True) as server:
        for budget in (3, None):  # nothing that the source remembers is needed
            await coterie.crawl(
                "mastodon",
                api_url=server.url,
                db=db,
                start=server.handle(start),
                budget=budget,
                **NO_ANALYSIS,
            )
        assert_true_ties(db, networkx.relabel_nodes(CLIQUE, server.account_id))


async def test_mixed_software_gives_the_true_ties_of_the_willing(monkeypatch):
    graph = networkx.gnm_random_graph(60, 200, seed=2)
    async with rig(monkeypatch, "mastodon", graph, mixed_software=True, opted_out=0.2, page_size=5) as net:
        start = open_node(net.server)
        assert await net.crawl(start) == true_ties(net.server, start)


async def test_where_no_server_tells_a_uri_the_address_serves(monkeypatch):
    def too_old(request, document, response):
        for item in accounts_in(document):
            del item["uri"]
        return web.Response(status=404) if "webfinger" in request.path else None

    async with rig(monkeypatch, "mastodon", networkx.path_graph(["ann", "bob"]), hosts=1) as net:
        net.tamper(too_old)
        assert await net.crawl("ann") == {frozenset(("ann@m0.coterie.test", "bob@m0.coterie.test"))}


async def test_the_home_server_decides_whether_lists_are_hidden(monkeypatch):
    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        net.tamper(setting({"hide_collections": True}, "bob", "m0.coterie.test"))
        net.tamper(setting({"hide_collections": True}, "cat"))
        read = await net.read("ann")
        assert read.opted_out == set(net.ids(["cat"])) and read.ids == net.ids(set(PEOPLE) - {"ann", "cat"})


async def test_a_hidden_copy_stays_out_if_its_home_will_not_say(monkeypatch):
    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        net.tamper(setting({"hide_collections": True}, "cat"))
        net.tamper(lambda request, *_: web.Response(status=401) if request.host[:2] == "m2" else None)
        read = await net.read("ann")
        assert read.ids == net.ids(set(PEOPLE) - {"ann", "cat"}) and read.partial and not read.opted_out


@pytest.mark.parametrize("key", ["hide_follows", "hide_followers"])
async def test_akkomas_hidden_lists_are_an_opt_out(monkeypatch, key):
    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        net.tamper(setting({"pleroma": {key: True}, "following_count": 0}, "bob", "m1.coterie.test"))
        assert await state_of(net.source, await friend(net, "bob")) == "opted_out"


@pytest.mark.parametrize(
    ("status", "body", "state"),
    [
        (403, b"<html>Attention required</html>", "failed"),
        (403, b'{"error": "This action is not allowed"}', "private"),
        (500, b'{"error": "Unauthenticated."}', "private"),
    ],
)
async def test_a_refusal_is_final_only_if_the_api_says_so(monkeypatch, status, body, state):
    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        cat = await friend(net, "cat")
        net.tamper(
            lambda request, *_: web.Response(status=status, body=body) if "api" in request.path else None
        )
        before = net.server.requests
        assert await state_of(net.source, cat) == state
        assert net.server.requests - before <= 2


async def test_a_null_hide_collections_is_no_sign_of_an_old_server(monkeypatch):
    async with rig(monkeypatch, "mastodon", networkx.empty_graph(["ann"])) as net:
        net.tamper(setting({"hide_collections": None, "following_count": 1, "followers_count": 1}, "ann"))
        assert await state_of(net.source, await net.account("ann")) == "fetched"


@pytest.mark.parametrize(("noindex", "state"), [(False, "fetched"), (True, "opted_out")])
@pytest.mark.parametrize("handle", ["123@handle.invalid", "former@m2.coterie.test", "fay@m2.coterie.test"])
async def test_a_renamed_account_is_found_by_its_uri(monkeypatch, handle, noindex, state):
    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        net.tamper(setting({"noindex": noindex}, "cat"))
        assert await state_of(net.source, Account(net.server.account_id("cat"), None, handle)) == state


@pytest.mark.parametrize("status", [200, 401, 403, 500])
async def test_a_domain_may_be_a_mere_website(monkeypatch, status):
    def website(request, document, response):
        if request.host[0] == "d" and request.path.startswith("/api"):
            return web.Response(status=status, text="<html>Welcome</html>", content_type="text/html")

    async with rig(monkeypatch, "mastodon", CLIQUE) as net:
        net.tamper(website)
        assert (await net.account("bob")).id == net.server.account_id("bob")


async def test_github_keeps_the_page_size_that_worked(monkeypatch):
    async with rig(monkeypatch, "github-graphql", networkx.star_graph(500)) as net:
        answer, timeouts = net.server.dialect.answer, []

        def time_out(request, body):
            if body and orjson.loads(body)["variables"]["followingSize"] > 30:
                timeouts.append(body)
                return web.json_response({}, status=502)
            return answer(request, body)

        net.server.dialect.answer = time_out
        assert len((await net.read(0)).ids) == 500
        assert len(timeouts) == 3


async def test_github_says_why_a_query_is_forbidden(monkeypatch):
    refusal = {
        "data": {"user": None},
        "errors": [{"type": "FORBIDDEN", "message": "Not accessible by\x1b token"}],
    }
    async with rig(monkeypatch, "github-graphql", CLIQUE) as net:
        account = await net.account("ann")
        net.tamper(lambda *_: web.json_response(refusal))
        with pytest.raises(CoterieError, match="Not accessible by token"):
            await read_list(net.source, account)


@pytest.mark.parametrize("kind", ["github-rest", "github-graphql"])
async def test_a_retired_github_api_stops_the_crawl(monkeypatch, kind):
    async with rig(monkeypatch, kind, CLIQUE) as net:
        account = await net.account("ann")
        net.tamper(lambda *_: web.json_response({"message": "Gone"}, status=410))
        with pytest.raises(CoterieError, match="retired"):
            await read_list(net.source, account)


async def test_an_outage_probe_names_no_erased_account(monkeypatch):
    paths = []

    def fail_thrice(request, document, response):
        paths.append(request.path)
        return web.Response(status=503) if len(paths) <= 3 else None

    async with rig(monkeypatch, "plain", CLIQUE) as net:
        await net.read("ann")
        net.client.drop_witnesses()
        net.tamper(fail_thrice)
        await read_list(net.source, Account("bob"))
        assert len(paths) == 5 and not any("ann" in path for path in paths)


def crawl_with_twins(db):
    """Eight people, each stored under a URI and an address, and sealed so, as format 1 did."""
    uris = [f"https://m0.coterie.test/users/{name}" for name in PEOPLE]
    addresses = [f"{name}@m0.coterie.test" for name in PEOPLE]
    with closing(sqlite3.connect(db)) as connection:
        connection.executescript(
            f"{schema.MIGRATIONS[0]}; PRAGMA application_id = {schema.APPLICATION_ID}; PRAGMA user_version = 1;"
            """INSERT INTO meta VALUES ('source', '"mastodon on loopback"'), ('opts_out_late', 'true');"""
            "INSERT INTO communities VALUES (0, 16, 16, 0, 0, 0, 0); INSERT INTO jobs (community) VALUES (0);"
            "INSERT INTO starts VALUES (0, 8); UPDATE progress SET fetched = 16, ties = 84"
        )
        for number, id_ in enumerate(uris + addresses):
            row = [number, id_, addresses[number % 8], number]
            connection.execute("INSERT INTO accounts VALUES (?, ?, ?, 7, 'fetched', 7, ?, NULL)", row)
            connection.execute("INSERT INTO members VALUES (?, 0)", [number])
        connection.execute("UPDATE accounts SET handle = '77@handle.invalid' WHERE id = 7")
        for a, b in networkx.complete_graph(8).edges:
            connection.executemany("INSERT INTO ties VALUES (?, ?)", [(a, b), (b + 8, a), (a + 8, b + 8)])
        connection.commit()
    return networkx.complete_graph(uris)


def test_stored_twins_are_merged_and_forgotten_together(tmp_path):
    people = crawl_with_twins(db := tmp_path / "crawl.db")
    status = coterie.status(db)
    assert (status["fetched"], status["sealed_accounts"], status["erased"]) == (8, 8, 0)
    assert [start["account"] for start in status["starts"]] == ["https://m0.coterie.test/users/ann"]
    assert_true_ties(db, people)
    coterie.forget("bob@m0.coterie.test", db=db)
    assert b"bob" not in db.read_bytes() and len(stored_ties(db)) == 21


def test_the_twin_that_forget_left_behind_is_erased(tmp_path):
    crawl_with_twins(db := tmp_path / "crawl.db")
    with closing(sqlite3.connect(db)) as connection:
        digest = Erased(Database(connection)).digest
        names = "https://m0.coterie.test/users/bob", handle_key("bob@m0.coterie.test")
        connection.execute("INSERT INTO erased VALUES (?, ?, 1)", list(map(digest, names)))
        connection.executescript(
            "REPLACE INTO accounts (id, state) VALUES (1, 'erased'); DELETE FROM members WHERE account = 1;"
            "DELETE FROM ties WHERE 1 IN (source, target)"
        )
    assert coterie.status(db)["fetched"] == 7
    assert (
        not query(db, "SELECT 1 FROM accounts WHERE account LIKE '%bob%'") and b"bob" not in db.read_bytes()
    )


async def test_an_account_stored_under_its_address_gets_no_twin(monkeypatch, tmp_path):
    set_tokens(monkeypatch)
    db = tmp_path / "crawl.db"
    async with coterie.simulate(CLIQUE, dialect="mastodon") as server:
        options = {"api_url": server.url, "db": db, **NO_ANALYSIS}
        await coterie.crawl("mastodon", start=server.handle("ann"), budget=1, **options)
        with closing(sqlite3.connect(db)) as connection, connection:
            connection.execute("UPDATE accounts SET account = handle WHERE handle LIKE 'cat@%'")
        status = await coterie.crawl("mastodon", **options)
    assert (status["fetched"], status["ties"]) == (8, 28)
