"""Helpers for tests that run the daemon, and the checks that every finished crawl must pass."""

import asyncio
import json
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import networkx as nx

import coterie
from coterie.storage.releases import read_release

NO_ANALYSIS = {"release": "none", "min_size": 10**6}  # nothing seals, so no worker starts


class Friends(coterie.Source):
    """A networkx graph as a source, which notes what it is asked."""

    name = "friends"

    def __init__(self, graph, page_size=1000, delay=0.0):
        self.graph, self.page_size, self.delay = graph, page_size, delay
        self.asked = []

    async def friends(self, account, cursor):
        self.asked.append((account.id, cursor))
        await asyncio.sleep(self.delay)
        friends, first = sorted(self.graph[account.id]), int(cursor or 0)
        end = first + self.page_size
        page = [coterie.Account(friend, self.graph.degree[friend]) for friend in friends[first:end]]
        return coterie.Page(page, str(end) if end < len(friends) else None)


def named(graph):
    return nx.relabel_nodes(graph, {node: f"user-{node}-x" for node in graph})


def rows(db, query, *parameters):
    with closing(sqlite3.connect(f"{db.as_uri()}?mode=ro", uri=True)) as connection:
        return connection.execute(query, parameters).fetchall()


def count(db, column):
    """A column of `progress`, or 0 while the database is not there."""
    try:
        return rows(db, f"SELECT {column} FROM progress")[0][0]
    except sqlite3.OperationalError:
        return 0


def assert_true_ties(db, graph):
    stored = sorted(tuple(sorted(edge)) for edge in rows(db, "SELECT * FROM edges"))
    assert stored == sorted(tuple(sorted(edge)) for edge in graph.edges)
    assert count(db, "ties") == graph.number_of_edges()


def assert_one_release_each(db, k=10):
    """Every community of k or more has one whole release, on disk and in the ledger, and there is no other."""
    assert rows(db, "PRAGMA integrity_check") == [("ok",)]
    communities = coterie.status(db)["communities"]
    assert [row["state"] for row in communities] == [
        "released" if row["size"] >= k else "withheld" for row in communities
    ]
    released = {row["release"]: row["size"] for row in communities if row["release"]}
    assert released
    folders = list(db.with_name(f"{db.stem}-releases").iterdir())
    assert {str(folder): read_release(folder).certificate["nodes"] for folder in folders} == released
    assert len(list(db.with_name(f"{db.stem}-reports").glob("*.html"))) == len(released)
    total = sum(released.values())
    assert rows(db, "SELECT count(*), count(DISTINCT account) FROM ledger") == [(total, total)]
    assert rows(db, "SELECT count(*) FROM members") == [(sum(row["size"] for row in communities),)]


def bytes_on_disk(db):
    """Read by another process, because closing the file here would drop a running daemon's locks."""
    files = [path for path in db.parent.rglob(f"{db.name}*") if path.is_file()]
    return subprocess.run(["cat", *files], capture_output=True).stdout


def wait_until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


async def until(condition, task, seconds=200):
    """Wait for `condition`, while the daemon in `task` runs."""
    async with asyncio.timeout(seconds):
        while not condition():
            assert not task.done(), task.result()
            await asyncio.sleep(0.02)


async def stop(task):
    task.cancel()
    await asyncio.wait([task])
    assert task.cancelled()


@contextmanager
def command(*arguments, **options):
    """`coterie` in a process of its own, which does not outlive the block."""
    line = [sys.executable, "-m", "coterie", *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(*arguments, **options):
    with command(*arguments, "--json", **options) as process:
        output = process.stdout.read()
        assert process.wait() == 0
    return json.loads(output)
