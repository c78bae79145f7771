import asyncio
import logging
from functools import partial

import networkx
import pytest
from aiohttp import web

import coterie
from coterie import CoterieError
from tests.crawler.networks import KINDS, Rig, query, stored_bytes, stored_ties
from tests.crawls import NO_ANALYSIS, Friends, assert_true_ties, bytes_on_disk, count, named, stop, until
from tests.refresh import changing

GRAPH = networkx.random_regular_graph(6, 40, seed=1)
every_kind = pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "bluesky-old"])


@pytest.fixture
def study(monkeypatch, tmp_path):
    return partial(changing.study, monkeypatch, tmp_path)


def tamper(net, change):
    Rig(net.server, None, None, {}).tamper(change)


@every_kind
async def test_one_refresh_gives_the_true_ties_and_erases_who_has_left(study, kind):
    async with study(kind, GRAPH, page_size=4) as net:
        quiet = await net.refresh()
        assert (quiet["added"], quiet["removed"], quiet["erased"], quiet["checked"]) == (0, 0, 0, 40)
        assert quiet["lists_read"] <= 8
        net.churn(3)
        net.server.set_state(11, "deactivated")
        leavers = {12: "deleted"} | ({} if kind == "plain" else {13: "opted_out"})
        for node, state in leavers.items():
            net.server.set_state(node, state)
        found = await net.refresh()
        net.assert_exact()
        # GitHub has no deactivation: an account that it does not find is deleted.
        assert found["erased"] == len(leavers) + kind.startswith("github")
        ids = {id_ for (id_,) in query(net.db, "SELECT account FROM accounts")}
        assert not ids & set(map(net.server.account_id, leavers))
        if kind != "plain":
            assert not any(net.server.account_id(node).encode() in stored_bytes(net.db) for node in leavers)
        erased = "(SELECT id FROM accounts WHERE state = 'erased')"
        assert not query(net.db, f"SELECT 1 FROM tie_history WHERE source IN {erased} OR target IN {erased}")


async def test_a_deactivated_account_may_come_back(study):
    async with study("mastodon", GRAPH) as net:
        net.server.set_state(11, "deactivated")
        found = await net.refresh()
        assert (found["gone"], found["removed"]) == (1, 6)
        net.server.set_state(11, "open")
        assert (await net.refresh())["added"] == 6
        net.assert_exact()
        assert query(net.db, "SELECT DISTINCT state, listed FROM accounts") == [("fetched", 6)]


@pytest.mark.slow
async def test_a_swap_that_no_count_shows_is_found_in_its_turn(study, monkeypatch):
    monkeypatch.setattr("coterie.storage.refreshing.ROTATION", 3)
    async with study("bluesky", networkx.circulant_graph(30, [1, 2])) as net:
        net.untie((10, 11), (20, 21))
        net.tie((10, 20), (11, 21))
        found = [await net.refresh() for _ in range(3)]
        net.assert_exact()
        assert sum(one["removed"] for one in found) == 2 and max(one["lists_read"] for one in found) < 15


async def test_an_opt_out_on_the_frontier_is_erased(study):
    async with study("bluesky", networkx.star_graph(60), crawl={"budget": 2}) as net:
        ((waiting,),) = query(net.db, "SELECT max(handle) FROM frontier")
        net.server.set_state(waiting.removesuffix(".test"), "opted_out")
        assert (await net.refresh())["erased"] == 1
        assert (count(net.db, "fetched"), count(net.db, "frontier"), count(net.db, "ties")) == (2, 58, 59)


async def test_a_crawl_that_had_reached_everyone_fetches_newcomers_within_the_budget(study):
    graph = networkx.disjoint_union(GRAPH, networkx.path_graph(5))
    async with study("bluesky", graph) as net:
        net.tie((0, 40))
        await net.refresh()
        net.assert_exact()
        assert count(net.db, "fetched") == 45


@pytest.mark.parametrize(
    ("kind", "status", "body"),
    [
        ("plain", 404, b"Not here"),
        ("bluesky", 400, b'{"error": "InvalidRequest", "message": "Profile not found"}'),
    ],
)
async def test_a_source_that_has_lost_everyone_is_not_believed(study, kind, status, body):
    async with study(kind, GRAPH) as net:
        before, answer = stored_ties(net.db), net.server.dialect.answer
        net.server.dialect.answer = lambda request, _: (
            web.json_response({"profiles": []})
            if "getProfiles" in request.path
            else web.Response(status=status, body=body)
        )
        with pytest.raises(CoterieError, match="40 of 40"):
            await net.refresh()
        assert stored_ties(net.db) == before
        net.server.dialect.answer = answer
        found = await net.refresh()
        assert (found["removed"], found["erased"], found["finished"]) == (0, 0, True)


async def test_an_account_that_is_missing_only_once_is_kept(study):
    once = iter([web.Response(status=410)])
    async with study("plain", GRAPH) as net:
        tamper(net, lambda request, *_: next(once, None) if request.path == "/accounts/7" else None)
        assert (await net.refresh())["erased"] == 0 and not list(once)
        net.assert_exact()


@pytest.mark.parametrize("status", [403, 404])
async def test_a_mastodon_server_in_trouble_loses_nobody(study, status):
    async with study("mastodon", GRAPH) as net:
        tamper(net, lambda request, *_: web.Response(status=status) if request.host[:2] == "m1" else None)
        found = await net.refresh(all=True)
        assert (found["failed"], found["removed"], found["erased"], found["gone"]) == (13, 0, 0, 0)


class Unreliable(Friends):
    """Lists that fail, break off or lack a friend that lists them."""

    trouble = None

    async def friends(self, account, cursor):
        page = await super().friends(account, cursor)
        if self.trouble == "failed":
            raise coterie.UnreadableError("failed")
        if self.trouble == "partial":
            return coterie.Page(page.friends[:1], partial="broke off")
        return coterie.Page(
            [one for one in page.friends if self.trouble != "one-sided" or one.id < account.id]
        )


@pytest.mark.parametrize("trouble", ["failed", "partial", "one-sided"])
def test_only_whole_lists_at_both_ends_remove_a_tie(tmp_path, trouble):
    source, db = Unreliable(named(GRAPH)), tmp_path / "crawl.db"
    coterie.run(source, db=db, start="user-0-x", **NO_ANALYSIS)
    source.trouble = trouble
    assert coterie.refresh(source, db=db)["removed"] == 0
    source.trouble = None
    source.graph.remove_edge(*next(iter(source.graph.edges)))
    assert coterie.refresh(source, db=db)["removed"] == 1
    assert_true_ties(db, source.graph)


async def test_max_requests_stops_a_refresh_and_the_next_goes_on(study, caplog):
    caplog.set_level(logging.INFO, "coterie")
    async with study("bluesky", GRAPH) as net:
        net.churn(4)
        spent = net.server.requests
        first = await net.refresh(all=True, max_requests=spent + 30)
        assert not first["finished"] and net.server.requests == count(net.db, "requests") == spent + 30
        assert "check 40 profiles and read at least 40 lists" in caplog.text
        second = await net.refresh()
        net.assert_exact()
        assert second["lists_read"] == 40 and second["requests"] == net.server.requests - spent < 95


@pytest.mark.slow
def test_the_releases_of_an_erased_account_are_listed(tmp_path):
    class Leaving(Friends):
        leaver = None

        async def friends(self, account, cursor):
            if account.id == self.leaver:
                raise coterie.UnreadableError("opted_out")
            return await super().friends(account, cursor)

    source, db = Leaving(named(networkx.ring_of_cliques(4, 12))), tmp_path / "crawl.db"
    status = coterie.run(source, db=db, start="user-0-x", k=5)
    source.leaver = "user-0-x"
    (release,) = coterie.refresh(source, db=db)["releases"]
    assert release["community"] == status["starts"][0]["community"] and release["folder"].startswith(
        str(tmp_path)
    )
    assert b"user-0-x" not in stored_bytes(db)
    assert coterie.refresh(source, db=db)["releases"] == []


async def test_a_daemon_refreshes_by_itself(study):
    async with study("bluesky", GRAPH) as net:
        daemon = asyncio.create_task(net.crawl(refresh_every="0.3s"))
        net.untie((0, next(iter(GRAPH[0]))))
        await until(lambda: count(net.db, "ties") == 119, daemon)
        net.server.set_state(9, "opted_out")
        await until(lambda: net.server.account_id(9).encode() not in bytes_on_disk(net.db), daemon)
        await stop(daemon)
        net.assert_exact()


@pytest.mark.slow
async def test_a_daemon_that_stays_scrubs_and_tries_failed_accounts_again(tmp_path, monkeypatch):
    class Moody(Friends):
        async def friends(self, account, cursor):
            page = await super().friends(account, cursor)
            if account.id == "user-9-x" or (
                account.id == "user-5-x" and self.asked.count((account.id, None)) == 1
            ):
                await asyncio.sleep(0.3)  # until it is on disk
                raise coterie.UnreadableError("opted_out" if "9" in account.id else "failed")
            return page

    monkeypatch.setattr("coterie.crawler.refresh.schedule.RETRY_FIRST", 0.5)
    monkeypatch.setattr("coterie.crawler.refresh.schedule.SCRUB_REST_FACTOR", 0)
    db = tmp_path / "crawl.db"
    daemon = asyncio.create_task(
        coterie.crawl(Moody(named(GRAPH)), db=db, start="user-0-x", stay=True, **NO_ANALYSIS)
    )
    await until(lambda: query(db, "SELECT count(*) FROM accounts WHERE state = 'fetched'") == [(39,)], daemon)
    await until(lambda: query(db, "SELECT scrubbed FROM erased") == [(1,)], daemon)
    assert b"user-9-x" not in bytes_on_disk(db)
    await stop(daemon)


@pytest.mark.parametrize("every", ["7", "0d", "soon", "-1h", 7])
def test_an_interval_needs_a_unit(tmp_path, every):
    with pytest.raises(CoterieError, match="--refresh-every"):
        coterie.run(GRAPH, db=tmp_path / "crawl.db", start="0", refresh_every=every)
