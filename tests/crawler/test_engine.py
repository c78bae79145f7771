import asyncio
import itertools

import networkx as nx
import numpy as np
import pytest

import coterie
from coterie import Account, CoterieError, Page, UnreadableError
from coterie.crawler import engine, slots
from tests.crawls import NO_ANALYSIS, Friends, assert_true_ties, count, named, rows, stop, until

KARATE = named(nx.karate_club_graph())
START = "user-0-x"


@pytest.fixture
def db(tmp_path):
    return tmp_path / "crawl.db"


async def crawl(source, db, **options):
    return await coterie.crawl(source, db=db, **{"start": START, **NO_ANALYSIS, **options})


def states(db):
    return dict(rows(db, "SELECT account, state FROM accounts WHERE state != 'fetched'"))


@pytest.mark.parametrize("strategy", ["focus", "mutual", "bfs", "dfs"])
async def test_every_page_is_fetched_once_and_every_tie_stored_once(db, strategy):
    source = Friends(KARATE, page_size=3)
    status = await crawl(source, db, strategy=strategy)
    assert_true_ties(db, KARATE)
    assert len(source.asked) == len(set(source.asked)) == status["requests"]
    assert (status["fetched"], status["frontier"]) == (34, 0)
    assert rows(db, "SELECT count(*) FROM cursors") == [(0,)]


async def test_mutual_fetches_a_highest_scoring_account_even_across_a_restart(db):
    for budget in (9, 20, 34):
        await crawl(Friends(KARATE), db, strategy="mutual", concurrency=1, budget=budget)
    order = [account for (account,) in rows(db, "SELECT account FROM accounts ORDER BY position")]
    for position in range(1, 34):
        fetched = set(order[:position])
        scores = {node: len(fetched & set(KARATE[node])) / KARATE.degree[node] for node in order[position:]}
        assert scores[order[position]] == max(scores.values())


async def test_the_budget_counts_earlier_runs_and_the_frontier_can_be_queried(db):
    source = Friends(KARATE)
    assert (await crawl(source, db, budget=5))["fetched"] == 5
    status = await coterie.crawl(source, db=db, budget=8)
    fetched = {account for account, _ in source.asked}
    assert status["fetched"] == len(source.asked) == len(fetched) == 8
    references = {node: len(fetched & set(KARATE[node])) for node in nx.node_boundary(KARATE, fetched)}
    assert dict(rows(db, "SELECT account, refs FROM frontier")) == references
    assert status["frontier"] == len(references)


async def test_a_list_resumes_at_its_cursor(db):
    source = Friends(KARATE, page_size=2)
    await crawl(source, db, max_requests=3)
    assert source.asked == [(START, None), (START, "2"), (START, "4")]
    await crawl(source, db)
    assert source.asked[3] == (START, "6")
    assert rows(db, "SELECT listed FROM accounts WHERE account = ?", START) == [(16,)]
    assert_true_ties(db, KARATE)


async def test_a_faulty_page_still_marks_its_list_after_a_restart(db):
    class Faulty(Friends):
        async def friends(self, account, cursor):
            page = await super().friends(account, cursor)
            return Page(page.friends, page.cursor, "a bad entry" if cursor == "2" else None)

    await crawl(Faulty(KARATE, page_size=2), db, max_requests=3, budget=1)
    await crawl(Faulty(KARATE, page_size=2), db)
    assert rows(db, "SELECT state, listed FROM accounts WHERE account = ?", START) == [("partial", 16)]


async def test_several_starts_reach_several_components(db):
    graph = named(nx.disjoint_union(nx.path_graph(3), nx.path_graph(3)))
    listed = db.with_name("starts.txt")
    listed.write_text("user-4-x\n")
    await crawl(Friends(graph), db, start=[START, str(listed)])
    assert_true_ties(db, graph)


async def test_unreadable_accounts_are_recorded_and_failed_ones_tried_on_resume(db):
    troubles = {"user-1-x": "gone", "user-2-x": "private", "user-3-x": "failed"}

    class Troubled(Friends):
        async def friends(self, account, cursor):
            if account.id in troubles:
                raise UnreadableError(troubles[account.id])
            return await super().friends(account, cursor)

    await crawl(Troubled(KARATE), db)
    assert states(db) == troubles
    healed = Friends(KARATE)
    assert (await crawl(healed, db))["fetched"] == 34
    assert healed.asked == [("user-3-x", None)]


async def test_hubs_are_capped(db):
    await crawl(Friends(KARATE, page_size=4), db, max_degree=12)
    assert states(db) == {node: "partial" for node, degree in KARATE.degree if degree > 12}
    assert rows(db, "SELECT max(listed) FROM accounts") == [(12,)]


@pytest.mark.parametrize(
    ("page", "pages"),
    [
        (lambda number: Page([Account(f"a{number}")], "stuck"), 2),
        (lambda number: Page([Account(f"a{number}")], str(number % 3)), 4),
        (lambda number: Page([Account("same")], str(number)), 2),
        (lambda number: Page([], str(number)), 50),
    ],
)
async def test_an_endless_list_is_cut_off(db, monkeypatch, page, pages):
    monkeypatch.setattr(engine, "MAX_PAGES", 50)
    numbers = itertools.count()

    class Endless(coterie.Source):
        async def friends(self, account, cursor):
            return page(next(numbers)) if account.id == START else Page([])

    await crawl(Endless(), db)
    assert states(db) == {START: "partial"}
    assert next(numbers) == pages


async def test_odd_ids_and_degrees_survive_a_restart(db):
    odd = ["007", "7", "", "a'; DROP TABLE ties; --", '"\\\n', "null", "😀", "[1]"]

    class Odd(coterie.Source):
        async def friends(self, account, cursor):
            degrees = itertools.cycle([-1, 0, 10**30, None])
            return Page([Account(id_, next(degrees)) for id_ in [START, "nul\0", "\ud83d", *odd]])

    await crawl(Odd(), db, budget=2)
    await crawl(Odd(), db)
    assert_true_ties(db, nx.complete_graph([START, *odd]))


async def test_ids_from_numpy_and_broken_handles_are_stored(db):
    class FromArrays(coterie.Source):
        async def friends(self, account, cursor):
            return Page([Account(id_, np.int64(2), "half \ud83d") for id_ in np.array([START, "a", "b"])])

    await crawl(FromArrays(), db)
    assert_true_ties(db, nx.complete_graph([START, "a", "b"]))
    assert rows(db, "SELECT handle, degree FROM accounts WHERE account = 'a'") == [("half ?", 2)]


async def test_missing_degrees_are_looked_up_within_a_third_of_the_requests(db):
    async with coterie.simulate(KARATE, hide_degrees=True) as server:
        status = await crawl(server.url, db, concurrency=1)
    looked_up = dict(rows(db, "SELECT account, degree FROM accounts WHERE degree NOT NULL"))
    assert 5 < len(looked_up) <= status["requests"] / 3 + 1
    assert looked_up.items() <= dict(KARATE.degree).items()
    assert status["requests"] == server.requests


async def test_a_slow_host_stalls_no_other(db, monkeypatch):
    monkeypatch.setattr(slots, "SLOW_AFTER", 0.05)
    star, answering = named(nx.star_graph(40)), asyncio.Event()

    class Federated(Friends):
        host_concurrency = 2

        def host(self, account):
            return "slow" if int(account.id.split("-")[1]) % 2 else "quick"

        async def friends(self, account, cursor):
            if self.host(account) == "slow":
                await answering.wait()
            return await super().friends(account, cursor)

    task = asyncio.create_task(crawl(Federated(star), db, concurrency=2))
    await until(lambda: count(db, "fetched") == 21, task)
    answering.set()
    assert (await task)["fetched"] == 41


async def test_cancelling_saves_all_that_was_fetched(db):
    source = Friends(KARATE, delay=0.02)
    task = asyncio.create_task(crawl(source, db, concurrency=1))
    await until(lambda: len(source.asked) >= 6, task)
    await stop(task)
    assert count(db, "fetched") >= len(source.asked) - 2  # one in flight, and one just landed


async def test_an_error_of_the_source_stops_the_crawl_and_loses_nothing(db):
    class Revoked(Friends):
        async def friends(self, account, cursor):
            if len(self.asked) == 5:
                raise CoterieError("The token was revoked.")
            return await super().friends(account, cursor)

    with pytest.raises(CoterieError, match="revoked"):
        await crawl(Revoked(KARATE), db, concurrency=1)
    assert count(db, "fetched") == 5


async def test_a_resume_cannot_mix_sources_or_tie_rules(db):
    await crawl(Friends(KARATE), db, budget=2, ties="any")
    with pytest.raises(CoterieError, match="holds --ties any"):
        await crawl(Friends(KARATE), db, ties="mutual")
    with pytest.raises(CoterieError, match="source 'friends'"):
        await crawl(KARATE, db)
    assert (await crawl(Friends(KARATE), db))["tie_rule"] == "any"


async def test_run_works_inside_a_running_loop(db):
    assert coterie.run(KARATE, db=db, start=START, **NO_ANALYSIS)["ties"] == 78
