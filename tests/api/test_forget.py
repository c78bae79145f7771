import asyncio
import sqlite3
from contextlib import closing

import networkx as nx
import pytest

import coterie
from coterie import Account, CoterieError, Page, UnreadableError
from tests.crawls import (
    NO_ANALYSIS,
    Friends,
    assert_true_ties,
    bytes_on_disk,
    count,
    named,
    rows,
    stop,
    until,
)

NETWORK = named(nx.connected_watts_strogatz_graph(600, 8, 0.2, seed=1))
START, TARGET = "user-0-x", "user-1-x"
NETWORK.add_edge(START, TARGET)
WITHOUT = nx.restricted_view(NETWORK, [TARGET], [])


@pytest.fixture
def db(tmp_path):
    return tmp_path / "crawl.db"


class WithHandles(Friends):
    async def friends(self, account, cursor):
        page = await super().friends(account, cursor)
        friends = [friend._replace(handle=friend.id.replace("user", "Name")) for friend in page.friends]
        return Page(friends, page.cursor)


def assert_no_trace(db):
    stored = bytes_on_disk(db)
    assert b"user-2-x" in stored
    assert b"user-1-x" not in stored and b"Name-1-x" not in stored


@pytest.mark.parametrize("budget", [1, 300])
@pytest.mark.parametrize("typed", [TARGET, "@NAME-1-x", "https://example.test/profile/name-1-x/"])
def test_a_forgotten_account_leaves_no_trace_and_never_returns(db, typed, budget):
    coterie.run(WithHandles(NETWORK), db=db, start=START, budget=budget, strategy="bfs", **NO_ANALYSIS)
    assert coterie.forget(typed, db=db) == {"account": TARGET, "found": True, "similar": [], "releases": []}
    assert_no_trace(db)
    counted = "SELECT count(position), total(state = 'waiting'), (SELECT count(*) FROM ties) FROM accounts"
    assert rows(db, "SELECT fetched, frontier, ties FROM progress") == rows(db, counted)
    assert coterie.run(WithHandles(NETWORK), db=db)["fetched"] == 599
    assert_true_ties(db, WITHOUT)
    assert_no_trace(db)
    with pytest.raises(CoterieError, match="forgotten"):
        coterie.run(WithHandles(NETWORK), db=db, start=TARGET)


def test_an_account_can_be_forgotten_before_it_is_seen(db):
    coterie.run(WithHandles(NETWORK), db=db, start=START, budget=0, **NO_ANALYSIS)
    assert not coterie.forget("@name-1-x", db=db)["found"]
    coterie.run(WithHandles(NETWORK), db=db)
    assert_true_ties(db, WITHOUT)


def test_the_same_command_resumes_after_its_start_is_forgotten(db):
    coterie.run(Friends(NETWORK), db=db, start=TARGET, budget=5, **NO_ANALYSIS)
    coterie.forget(TARGET, db=db)
    coterie.run(Friends(NETWORK), db=db, start=TARGET)
    assert_true_ties(db, WITHOUT)


async def test_a_running_daemon_forgets_an_account_in_the_middle_of_its_list(db):
    class Stalling(WithHandles):
        async def friends(self, account, cursor):
            if account.id == TARGET and cursor:
                await asyncio.Event().wait()
            return await super().friends(account, cursor)

    source = Stalling(NETWORK, page_size=5)
    task = asyncio.create_task(
        coterie.crawl(source, db=db, start=START, strategy="bfs", stay=True, **NO_ANALYSIS)
    )
    await until(lambda: count(db, "fetched") == 599, task)
    assert (await asyncio.to_thread(coterie.forget, TARGET, db=db))["found"]
    assert_no_trace(db)
    await stop(task)
    assert_true_ties(db, WITHOUT)


@pytest.mark.parametrize("on_its_own_list", [True, False])
def test_an_account_found_to_opt_out_is_erased(db, on_its_own_list):
    class OptingOut(WithHandles):
        async def friends(self, account, cursor):
            if account.id == TARGET and on_its_own_list:
                raise UnreadableError("opted_out")
            page = await super().friends(account, cursor)
            late = account.id == "user-300-x" and not on_its_own_list
            return Page([*page.friends, Account(account.id)], opted_out=[TARGET] if late else [])

    coterie.run(OptingOut(NETWORK), db=db, start=START, **NO_ANALYSIS)
    assert_true_ties(db, WITHOUT)
    assert_no_trace(db)


def test_a_reader_in_the_way_is_reported_and_a_second_try_finishes(db):
    coterie.run(Friends(NETWORK), db=db, start=START, budget=20, **NO_ANALYSIS)
    with closing(sqlite3.connect(db)) as reader:
        reader.executescript("BEGIN; SELECT * FROM accounts")
        with pytest.raises(CoterieError, match="Close that program"):
            coterie.forget(TARGET, db=db)
    coterie.forget(TARGET, db=db)
    assert_no_trace(db)


@pytest.mark.parametrize("budget", [1, 2, None])
def test_no_count_gives_a_forgotten_accounts_friends_away(db, budget):
    coterie.run(Friends(NETWORK), db=db, start=START, budget=budget, strategy="bfs", **NO_ANALYSIS)
    coterie.forget(TARGET, db=db)
    coterie.run(Friends(NETWORK), db=db)
    counts = rows(db, "SELECT account, listed, coalesce(degree, listed) FROM accounts WHERE account NOT NULL")
    assert sorted(counts) == sorted((node, degree, degree) for node, degree in WITHOUT.degree)


def test_a_cursor_that_names_the_account_is_dropped(db):
    class PagedByName(Friends):
        async def friends(self, account, cursor):
            rest = sorted(friend for friend in self.graph[account.id] if friend > (cursor or ""))
            return Page([Account(rest[0])], rest[0]) if rest else Page([])

    coterie.run(PagedByName(NETWORK), db=db, start=START, max_requests=1, **NO_ANALYSIS)
    assert rows(db, "SELECT cursor FROM cursors") == [(TARGET,)]
    coterie.forget(TARGET, db=db)
    coterie.run(PagedByName(NETWORK), db=db, max_requests=2)
    assert TARGET.encode() not in bytes_on_disk(db)


def test_releases_are_found_again_by_handle(db):
    coterie.run(WithHandles(NETWORK), db=db, start=START, budget=1, **NO_ANALYSIS)
    coterie.anonymize(NETWORK, "edge-flip", epsilon=1, members=[TARGET, START], db=db)
    assert [len(coterie.forget("name-1-x", db=db)["releases"]) for _ in range(2)] == [1, 1]


def test_odd_names_are_no_crash(db):
    coterie.run(Friends(NETWORK), db=db, start=START, budget=1, **NO_ANALYSIS)
    assert not coterie.forget("http://[x", db=db)["found"]
    with pytest.raises(CoterieError, match="not text"):
        coterie.forget("\udcff", db=db)


def test_accounts_that_may_yet_opt_out_are_not_exported(db):
    source = Friends(NETWORK)
    source.opts_out_late = True
    coterie.run(source, db=db, start=START, budget=10, **NO_ANALYSIS)
    coterie.export("edges", db=db, output=(output := db.with_name("ties.csv")))
    fetched = NETWORK.subgraph(account for account, _ in source.asked)
    assert nx.utils.edges_equal(coterie.read_graph(output).to_networkx().edges, fetched.edges)
