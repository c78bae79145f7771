"""Nothing that a user waits for may grow with the frontier. Work is counted in SQLite's steps, not timed."""

import asyncio
import sqlite3

import networkx as nx
import numpy as np
import pytest

import coterie
from benchmarks.dense import DenseNetwork, DenseSource, names
from coterie.storage import batch, erasure, queries, restore
from coterie.storage.database import reading, writing
from coterie.storage.name_index import _RUN, find_account, index_full_runs
from coterie.storage.names import count_accounts
from tests.crawls import NO_ANALYSIS, Friends, assert_true_ties, count, named, rows, stop, until, wait_until

SIZES = (20, 400)


@pytest.fixture(scope="module")
def crawls(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("dense") / "crawl.db" for _ in SIZES]
    for path, size in zip(paths, SIZES, strict=True):
        coterie.run(DenseSource(), db=path, start="1", budget=size, **NO_ANALYSIS)
    return paths


def steps(db, work):
    taken = []
    db.conn.set_progress_handler(lambda: taken.append(1), 10)
    work()
    db.conn.set_progress_handler(None, 0)
    return len(taken)


def test_the_dense_network_lists_each_tie_at_both_ends():
    network = DenseNetwork()
    assert all(1 in network.friends(friend) for friend in network.friends(1).tolist())
    assert np.mean([len(network.friends(number)) for number in range(1000)]) == pytest.approx(200, abs=2)


def test_a_restart_builds_no_string_as_long_as_all_ids(crawls, monkeypatch):
    monkeypatch.setattr(restore, "_ACCOUNTS_AT_ONCE", 1000)
    ids = [id_ for (id_,) in rows(crawls[1], "SELECT account FROM accounts ORDER BY id")]
    with writing(crawls[1]) as db:
        db.conn.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, len("".join(ids)) // 20)
        stored = restore.restore(db, crawls[1])
    assert stored.numbers.find(ids).tolist() == list(range(len(ids)))
    ties = set(rows(crawls[1], "SELECT source, target FROM ties UNION ALL SELECT target, source FROM ties"))
    known = stored.known
    assert {(one, other) for one in range(known.size) for other in known.friends(one).tolist()} == ties


def test_names_that_have_left_memory_are_read_from_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr("coterie.storage.names._KEPT", 3)
    source = Friends(named(nx.connected_watts_strogatz_graph(200, 10, 0.5, seed=1)), delay=0.004)
    coterie.run(source, db=tmp_path / "my.db", start="user-0-x", concurrency=1, **NO_ANALYSIS)
    assert_true_ties(tmp_path / "my.db", source.graph)


def test_every_account_is_found_by_its_id_and_by_its_handle(crawls):
    with reading(crawls[1]) as db:
        for number, id_, handle in rows(
            crawls[1], "SELECT id, account, handle FROM accounts WHERE id % 997 = 0"
        ):
            assert find_account(db, id_) == (number, handle)
            assert erasure.find_handle(db, handle.upper()) == id_
            assert find_account(db, "x" + id_) is None


@pytest.mark.parametrize("task", ["status", "find", "erase"])
def test_twenty_times_the_crawl_is_not_twice_the_work(crawls, task):
    ((id_,), (handle,)), taken = names(np.array([1])), []
    for path in crawls:
        with writing(path) as db:
            db.conn.execute("BEGIN")
            # Accounts after the last full run are read one by one, so both crawls get a full run to end on.
            for number in range(count_accounts(db), (count_accounts(db) // _RUN + 1) * _RUN):
                db.conn.execute("INSERT INTO accounts (id, account) VALUES (?1, ?1)", [number])
            index_full_runs(db)
            friends = restore.restore(db, path).known.friends(0).tolist()
            work = {
                "status": lambda: queries.status(db, path),  # noqa: B023
                "find": lambda: erasure.find_handle(db, handle) and erasure.find_id(db, id_),
                "erase": lambda: erasure.erase(db, id_, friends),  # noqa: B023
            }
            taken.append(steps(db, work[task]))
            db.conn.rollback()
    assert taken[1] <= 2 * taken[0] + 20


def test_a_stopped_crawl_erases_the_same_without_reading_every_tie(crawls):
    ((id_, ties),) = rows(crawls[1], "SELECT account, (SELECT count(*) FROM ties) FROM accounts WHERE id = 1")
    with writing(crawls[1]) as db:
        db.conn.execute("BEGIN")
        assert 10 * steps(db, lambda: erasure.erase(db, id_)) < ties
        left = db.conn.execute("SELECT count(*), total(1 IN (source, target)) FROM ties").fetchone()
        db.conn.rollback()
    assert [(left[0], left[1])] == rows(
        crawls[1], "SELECT count(*), 0 FROM ties WHERE 1 NOT IN (source, target)"
    )


def test_each_start_of_a_file_is_written_once_and_resolved_once(tmp_path, monkeypatch):
    class Counting(Friends):
        resolved = 0

        async def resolve(self, typed):
            self.resolved += 1
            await asyncio.sleep(0.3 if self.resolved % 1000 == 0 else 0)
            return await super().resolve(typed)

    written, commit = [], batch.commit
    monkeypatch.setattr(
        "coterie.storage.journal.commit",
        lambda db, found, counts: written.append(len(repr(found))) or commit(db, found, counts),
    )
    source, starts = Counting(named(nx.cycle_graph(3000))), tmp_path / "starts.txt"
    starts.write_text("\n".join(source.graph))
    for _ in range(2):
        coterie.run(source, db=tmp_path / "my.db", start=starts, budget=0, **NO_ANALYSIS)
    assert source.resolved == 3000 == len(coterie.status(tmp_path / "my.db")["starts"])
    assert sum(written) < 150 * 3000


async def test_the_crawl_goes_on_while_the_file_is_rewritten(tmp_path, monkeypatch):
    db, network = tmp_path / "my.db", named(nx.connected_watts_strogatz_graph(500, 6, 0.2, seed=1))
    source, scrub = Friends(network, delay=0.005), erasure.scrub

    def slow_scrub(database):
        wait_until(lambda: len(source.asked) >= 499, 60)
        return scrub(database)

    monkeypatch.setattr(erasure, "scrub", slow_scrub)
    options = {"start": "user-0-x", "concurrency": 1, "stay": True, **NO_ANALYSIS}
    task = asyncio.create_task(coterie.crawl(source, db=db, **options))
    await until(lambda: count(db, "fetched"), task)
    await asyncio.to_thread(coterie.forget, "user-0-x", db=db)
    await until(lambda: count(db, "fetched") == 499, task)
    await stop(task)
    assert_true_ties(db, nx.restricted_view(network, ["user-0-x"], []))
