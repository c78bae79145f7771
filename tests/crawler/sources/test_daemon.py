"""The services under the whole daemon: crashes, limits, consent and secrets."""

import asyncio
import logging
import sqlite3
import sys
import time
from contextlib import closing

import networkx
import pytest
from aiohttp import web

import coterie
from coterie import CoterieError
from coterie.simulation.dialects.follows import BIO, DISPLAY_NAME
from coterie.simulation.population import OPTED_OUT
from tests.crawler.networks import (
    SERVICES,
    TOKEN,
    open_node,
    query,
    rig,
    source_arguments,
    stored_bytes,
    stored_ties,
    true_ties,
)
from tests.crawls import count, stop, until

every_service = pytest.mark.parametrize("kind", SERVICES)


def people(size=60, ties=170):
    return networkx.relabel_nodes(networkx.gnm_random_graph(size, ties, seed=3), "person{:03}".format)


async def crawl(net, db, start=None, **options):
    options.setdefault("min_size", 1000)  # with nothing sealed, no analysis process has to start
    name, api_url = source_arguments(net.server)
    starts = [] if start is None else [net.server.handle(start)]
    return await coterie.crawl(name, db=db, start=starts, api_url=api_url, release="none", **options)


@every_service
async def test_only_ids_handles_and_counts_of_the_willing_are_stored(monkeypatch, tmp_path, caplog, kind):
    caplog.set_level(logging.DEBUG)
    db = tmp_path / "crawl.db"
    async with rig(monkeypatch, kind, people(), one_way=1, opted_out=0.25, gone=0.05, error_rate=0.02) as net:
        start = open_node(net.server)
        status = await crawl(net, db, start)
    assert stored_ties(db) == true_ties(net.server, start)
    assert status["requests"] == net.server.requests
    stored = stored_bytes(db)
    assert start.encode() in stored and TOKEN not in caplog.text
    shy = net.server.opted_out
    for secret in [TOKEN, BIO, DISPLAY_NAME, *shy, *map(net.server.account_id, shy)]:
        assert secret.encode() not in stored


async def test_the_database_keeps_to_one_kind_of_tie_and_one_api(monkeypatch, tmp_path):
    db = tmp_path / "crawl.db"
    async with rig(monkeypatch, "github-rest", people(), one_way=1) as net:
        await crawl(net, db, "person000", ties="any", budget=5)
        with pytest.raises(CoterieError, match="--ties any"):
            await crawl(net, db, ties="mutual")
        monkeypatch.setenv("GITHUB_TOKEN", TOKEN)
        with pytest.raises(CoterieError, match="REST"):
            await crawl(net, db)
        monkeypatch.setenv("GITHUB_FOLLOWS_API", "rest")
        await crawl(net, db)
    assert stored_ties(db) == true_ties(net.server, "person000", "any")


async def test_a_file_of_starts_and_a_capped_hub(monkeypatch, tmp_path):
    db, starts = tmp_path / "crawl.db", tmp_path / "starts.txt"
    graph = networkx.star_graph(400)
    graph.add_edge("ann", "bob")
    starts.write_text("@0.TEST\nhttps://bsky.app/profile/ann.test\n")
    async with rig(monkeypatch, "bluesky", graph) as net:
        await coterie.crawl(
            "bluesky",
            db=db,
            start=[starts],
            api_url=net.server.url,
            release="none",
            max_degree=20,
            min_size=1000,
        )
    assert query(db, "SELECT handle, degree, listed FROM accounts WHERE state = 'partial'") == [
        ("0.test", 400, 20)
    ]
    assert len(stored_ties(db)) == 21


async def test_false_counts_neither_break_the_order_nor_hold_up_a_seal(monkeypatch, tmp_path):
    graph = networkx.ring_of_cliques(4, 12)
    async with rig(monkeypatch, "mastodon", graph) as net:
        for lists in net.server.dialect.lists.values():
            lists.counts[:] = [(0, -1, 2, 15)[node % 4] for node in graph]
        status = await crawl(net, tmp_path / "crawl.db", 0, min_size=5)
    assert (status["ties"], status["sealed"]) == (graph.number_of_edges(), 4)


async def test_a_stalled_mastodon_server_stalls_no_other_and_its_wait_is_kept(monkeypatch, tmp_path):
    db, knocks = tmp_path / "crawl.db", []

    def refuse(request, *_):
        if request.host == "m2.coterie.test":
            knocks.append(request.path)
            return web.Response(status=429, headers={"Retry-After": "600"})

    async def crawl_until(fetched):
        task = asyncio.create_task(crawl(net, db, 0, budget=fetched + 2))  # two accounts wait on that server
        while not db.exists() or await asyncio.to_thread(count, db, "fetched") < fetched:
            assert not (await asyncio.wait([task], timeout=0.1))[0], task.result()
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)

    async with rig(monkeypatch, "mastodon", networkx.complete_graph(45)) as net:
        net.tamper(refuse)
        await crawl_until(15)
        await crawl_until(30)
    [(host, until)] = query(db, "SELECT host, until FROM waits")
    assert host == "m2.coterie.test" and until > time.time() + 300
    assert knocks == ["/robots.txt"]
    assert "m2.coterie.test" in str(coterie.status(db))


@pytest.mark.slow
@every_service
async def test_sigkill_in_the_middle_of_a_list_loses_nothing(monkeypatch, tmp_path, kind):
    db, graph = tmp_path / "crawl.db", people(30, 50)
    graph.add_edges_from(("hub", node) for node in list(graph))
    limit = {"rate_limit": 25 if kind == "mastodon" else 100, "silent_limit": kind != "mastodon"}
    async with rig(monkeypatch, kind, graph, page_size=4, one_way=0.5, error_rate=0.03, **limit) as net:
        name, api_url = source_arguments(net.server)
        # It is slowed down so that the kill lands inside the hub's list.
        arguments = ["run", name, "--api-url", api_url, "--db", str(db), "--release", "none", "--rate", "8"]
        arguments += ["--min-size", "1000"]
        process = await asyncio.create_subprocess_exec(
            sys.executable, "-m", "coterie", *arguments, "--start", net.server.handle("hub")
        )
        try:
            while not (db.exists() and query(db, "SELECT 1 FROM cursors WHERE account = 0 AND listed > 0")):
                assert process.returncode is None
                await asyncio.sleep(0.05)
        finally:
            process.kill()
            await process.wait()
        assert 0 < len(stored_ties(db)) < 30
        await crawl(net, db)
    assert stored_ties(db) == true_ties(net.server, "hub")
    assert query(db, "SELECT DISTINCT state FROM accounts") == [("fetched",)]
    assert query(db, "SELECT listed FROM accounts WHERE id = 0") == [(30,)]
    with closing(sqlite3.connect(db)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)


@pytest.mark.parametrize("kind", ["bluesky", "github-rest"])
async def test_hubs_are_looked_up_and_passed_over(monkeypatch, tmp_path, kind):
    graph, db = networkx.complete_bipartite_graph(4, 40), tmp_path / "crawl.db"
    clique = range(100, 108)
    graph.add_edges_from([*networkx.complete_graph(clique).edges, *((100, hub) for hub in range(4))])
    async with rig(monkeypatch, kind, graph) as net:
        await crawl(net, db, 100, budget=8)
    fetched = query(db, "SELECT account FROM accounts WHERE position NOT NULL")
    assert sorted(account for (account,) in fetched) == net.ids(clique)


# On Mastodon servers 0, 1, 2, 0, 1, 2.
SIX = networkx.complete_graph(["ann", "bob", "cat", "dan", "eve", "fay"])


@pytest.mark.parametrize("budget", [0, 1], ids=["before it is seen", "once it is stored"])
@pytest.mark.parametrize(
    ("kind", "typed"),
    [
        ("bluesky", "bsky.app/profile/Cat.test/post/3k"),
        ("bluesky", "\u202a@cat.test\u202c"),
        ("bluesky", "at://{id}"),
        ("bluesky", "https://bsky.app/profile/{id}"),
        ("github-rest", "github.com/Cat"),
        ("github-rest", "https://github.com/cat/dan"),  # a repository of hers, not the user dan
        ("mastodon", "acct:cat@m2.coterie.test"),
        ("mastodon", "https://m2.coterie.test/@Cat/followers"),
    ],
)
async def test_forget_takes_whatever_start_takes(monkeypatch, tmp_path, kind, typed, budget):
    db = tmp_path / "crawl.db"
    async with rig(monkeypatch, kind, SIX) as net:
        await crawl(net, db, "ann", budget=budget)
        typed = typed.format(id=net.server.account_id("cat"))
        assert coterie.forget(typed, db=db)["found"] == bool(budget)
        await crawl(net, db, budget=10)
    assert sorted(set().union(*stored_ties(db))) == net.ids(set(SIX) - {"cat"})


async def test_forget_with_an_address_whose_domain_is_not_its_server(monkeypatch, tmp_path):
    db = tmp_path / "crawl.db"
    async with rig(monkeypatch, "mastodon", SIX) as net:
        await crawl(net, db, "bob")  # typed with his domain; his own server lists eve without hers
    assert coterie.forget("https://m1.coterie.test/@bob", db=db)["account"] == net.server.account_id("bob")
    missed = coterie.forget("@eve@d1.coterie.test", db=db)
    assert (missed["found"], missed["similar"]) == (False, ["eve@m1.coterie.test"])


def popular(stars, friends):
    """Each of `stars` has 2,300 fans, so its `friends` are checked one by one. Node n is on server n % 3."""
    graph = networkx.empty_graph(2400)
    graph.add_edges_from(friends)
    return {"graph": graph, "follows": [(fan, star) for star in stars for fan in range(100, 2400)]}


def answer_on(host, **reply):
    return lambda request, *_: web.Response(**reply) if request.host == f"{host}.coterie.test" else None


async def test_checks_that_wait_for_another_server_leave_their_own_free(monkeypatch, tmp_path):
    monkeypatch.setattr("coterie.crawler.slots.SLOW_AFTER", 0.05)
    db, clique = tmp_path / "crawl.db", networkx.complete_graph(range(6, 36, 3))
    friends = [(0, 2), (3, 5), (6, 0), (6, 3), *clique.edges]
    async with rig(monkeypatch, "mastodon", **popular([0, 3], friends)) as net:
        net.tamper(answer_on("m2", status=429, headers={"Retry-After": "600"}))
        task = asyncio.create_task(crawl(net, db, 6, strategy="bfs"))
        await until(lambda: count(db, "fetched") == len(clique), task, 30)
        await stop(task)


async def test_a_forgotten_friend_of_a_celebrity_is_not_asked_about(monkeypatch, tmp_path):
    db, asked = tmp_path / "crawl.db", []
    async with rig(monkeypatch, "mastodon", **popular([0], [(0, 2), (0, 3)])) as net:
        await crawl(net, db, 0, budget=0)
        coterie.forget(net.server.account_id(2), db=db)
        net.tamper(lambda request, *_: asked.append(request.host + request.path))
        await crawl(net, db, budget=10)
    assert stored_ties(db) == {frozenset(net.ids([0, 3]))}
    assert not [target for target in asked if target.startswith("m2") or "0000000002/" in target]


async def test_a_friend_that_cannot_be_checked_makes_a_celebrity_partial(monkeypatch):
    async with rig(monkeypatch, "mastodon", **popular([0], [(0, 2), (0, 3)])) as net:
        net.tamper(answer_on("m2", status=404))
        read = await net.read(0)
    assert (read.ids, read.partial) == (net.ids([3]), "some follows could not be checked")


@pytest.mark.parametrize("status", [429, 502])
async def test_accounts_of_a_lost_server_are_neither_sealed_nor_exported(
    monkeypatch, tmp_path, caplog, status
):
    monkeypatch.setattr("coterie.crawler.client.FIRST_CONTACT_PATIENCE", 0.1)
    monkeypatch.setattr("coterie.crawler.client.MOST_REFUSALS", 3)
    db, graph = tmp_path / "crawl.db", networkx.ring_of_cliques(4, 12)
    async with rig(monkeypatch, "mastodon", graph) as net:
        net.tamper(answer_on("m2", status=status, headers={"Retry-After": "0"}))
        assert (await crawl(net, db, 0, min_size=5))["sealed"]
    assert query(db, "SELECT DISTINCT state FROM accounts WHERE account LIKE '%//m2.%'") == [("failed",)]
    assert caplog.text.count("is down") == 1
    for what in ("order", "edges", "sealed", "live"):
        coterie.export(what, db=db, output=(output := tmp_path / f"{what}.csv"))
        assert "//m1." in output.read_text() and "//m2." not in output.read_text()


async def test_an_opt_out_seen_at_home_holds_in_other_servers_lists(monkeypatch, tmp_path):
    graph = networkx.empty_graph(6)
    graph.add_edges_from([(5, 2), (5, 0), (0, 2)])
    async with rig(monkeypatch, "mastodon", graph) as net:
        net.server.population.states[2] = OPTED_OUT  # by `noindex`
        await crawl(net, db := tmp_path / "crawl.db", 5, budget=2)
    assert stored_ties(db) == {frozenset(net.ids([5, 0]))}


async def test_an_opt_out_seen_in_a_look_up_is_erased(monkeypatch, tmp_path):
    def label_fay(request, document, response):
        for profile in document.get("profiles", ()):
            if profile["handle"] == "fay.test":
                profile["labels"] = [{"val": "!no-unauthenticated"}]

    async with rig(monkeypatch, "bluesky", SIX) as net:
        net.tamper(label_fay)
        await crawl(net, db := tmp_path / "crawl.db", "ann", budget=2, concurrency=1)
    assert b"fay.test" not in stored_bytes(db) and b"eve.test" in stored_bytes(db)


async def test_forget_works_while_starts_wait_for_the_rate_limit(monkeypatch, tmp_path):
    db, starts = tmp_path / "crawl.db", tmp_path / "starts.txt"
    starts.write_text("\n".join(SIX))
    async with rig(monkeypatch, "github-rest", SIX, rate_limit=3, window=3000) as net:
        run = coterie.crawl("github", db=db, start=starts, api_url=net.server.url, release="none")
        task = asyncio.create_task(run)
        await until(lambda: query(db, "SELECT 1 FROM waits"), task)
        monkeypatch.setattr("coterie.api.forget._PATIENCE", 20)
        assert (await asyncio.to_thread(coterie.forget, "bob", db=db))["found"]
        await stop(task)
    assert query(db, "SELECT requests FROM progress") == [(net.server.requests,)]


async def test_a_file_of_starts_may_name_accounts_that_are_gone(monkeypatch, tmp_path, caplog):
    db, starts = tmp_path / "crawl.db", tmp_path / "starts.txt"
    starts.write_text("ann.test\nnobody.test\nbob.test\n")
    async with rig(monkeypatch, "bluesky", SIX) as net:
        options = {"db": db, "api_url": net.server.url, "release": "none", "budget": 0}
        await coterie.crawl("bluesky", start=starts, **options)
        with pytest.raises(CoterieError, match=r"nobody\.test"):
            await coterie.crawl("bluesky", start="nobody.test", **options)
    assert query(db, "SELECT handle FROM accounts") == [("ann.test",), ("bob.test",)]
    assert "nobody.test" in caplog.text


@every_service
async def test_a_list_that_fetched_accounts_settle_is_not_read(monkeypatch, tmp_path, kind):
    """The last of a clique to be fetched needs one list. One-way follows among them are still no ties."""
    graph, db = networkx.relabel_nodes(networkx.complete_graph(12), str), tmp_path / "crawl.db"
    one_way = [(str(node), str(node + 6)) for node in range(6)]
    graph.remove_edges_from(one_way)
    async with rig(monkeypatch, kind, graph, follows=one_way) as net:
        await crawl(net, db, "0", budget=11, concurrency=1)
        before = net.server.calls.copy()
        await crawl(net, db)
    assert stored_ties(db) == true_ties(net.server, "0")
    assert query(db, "SELECT DISTINCT listed FROM accounts") == [(10,)]
    lists = sum(calls - before.get(name, 0) for name, calls in net.server.calls.items() if "ollow" in name)
    assert lists == {"github-graphql": 0, "bluesky-old": 2}.get(kind, 1)
