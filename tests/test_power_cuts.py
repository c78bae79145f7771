"""Power cuts, on an ext4 file system in an image file. A copy of the live image holds only what reached the disk.

The long version: pytest tests/test_power_cuts.py -s --cuts 6
"""

import asyncio
import os
import random
import shutil
import subprocess
import time
from contextlib import suppress

import networkx as nx
import psutil
import pytest

import coterie
from tests.crawls import assert_one_release_each, assert_true_ties, command, count, finish, rows, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]


class Disk:
    def __init__(self, folder):
        self.image, self.place = folder / "disk.img", folder / "disk"
        self.place.mkdir()
        with self.image.open("wb") as file:
            file.truncate(64 << 20)

    def mount(self):
        # No commit by the clock, which could come in the middle of a copy.
        return subprocess.run(["mount", "-o", "loop,commit=600", self.image, self.place], capture_output=True)

    def unmount(self):
        subprocess.run(["umount", "--lazy", self.place], check=True)

    def cut(self, process=None):
        """Lose all that has not been written, and come back up."""
        family = [psutil.Process(process.pid)] if process else []
        family += [child for parent in family for child in parent.children(recursive=True)]
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.suspend()
        wait_until(lambda: not process or family[0].status() == psutil.STATUS_STOPPED)
        copy = self.image.with_suffix(".copy")
        subprocess.run(["cp", "--sparse=always", self.image, copy], check=True)
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        self.unmount()
        copy.replace(self.image)
        self.mount().check_returncode()


@pytest.fixture
def disk(tmp_path):
    if os.geteuid() or not shutil.which("mkfs.ext4"):
        pytest.skip("mounting an image needs root and mkfs.ext4")
    disk = Disk(tmp_path)
    subprocess.run(["mkfs.ext4", "-q", "-E", "lazy_itable_init=0", disk.image], check=True)
    if disk.mount().returncode:
        pytest.skip("this machine cannot mount an image")
    yield disk
    disk.unmount()


def assert_consistent(db):
    assert rows(db, "PRAGMA integrity_check") == [("ok",)]
    counted = "SELECT count(position), total(state = 'waiting'), (SELECT count(*) FROM ties) FROM accounts"
    assert rows(db, "SELECT fetched, frontier, ties FROM progress") == rows(db, counted)
    sizes = "SELECT community, count(*) FROM nested_members GROUP BY 1"
    assert rows(db, "SELECT id, size FROM seals") == rows(db, sizes)
    assert rows(db, "SELECT id FROM seals") == rows(db, "SELECT community FROM jobs ORDER BY 1")


async def test_a_crawl_a_refresh_and_an_erasure_survive_power_cuts(disk, pytestconfig):
    cuts, rng, db = pytestconfig.getoption("cuts"), random.Random(1), disk.place / "crawl.db"
    size = 400 * (cuts + 1)
    graph, _ = coterie.generate(nodes=size, edges=6 * size, communities=size // 40, p_in=0.8, seed=1)
    before = graph.to_networkx()

    def releases():
        return {folder.name for folder in disk.place.glob("crawl-releases/release-*")}

    def next_release():
        earlier = releases()
        wait_until(lambda: releases() - earlier)
        time.sleep(rng.uniform(0, 0.5))

    def some_requests():
        for _ in range(2):
            subprocess.run(
                ["sync", "--file-system", disk.place], check=True
            )  # as the system does now and then
            goal = server.requests + rng.randrange(30, 50)
            wait_until(lambda goal=goal: server.requests > goal)

    def cut_during(arguments, waiting):
        with command(*arguments, "--rate", 30) as daemon:
            waiting()
            assert daemon.poll() is None
            seen = releases()
            fetched = count(db, "fetched")
            disk.cut(daemon)
        print(f"\nA cut in {arguments[0]} took {fetched:,} fetched accounts to {count(db, 'fetched'):,}")
        assert_consistent(db)
        # Anyone may have copied a release that had appeared, so the ledger must still know of it.
        recorded = rows(db, "SELECT folder FROM releases WHERE id IN (SELECT release FROM ledger)")
        assert seen <= {folder.rpartition("/")[2] for (folder,) in recorded}

    async with coterie.simulate(graph) as server:
        crawling = ["run", server.url, "--db", db, "--start", min(before), "--keep-profiles"]
        for _ in range(cuts):
            await asyncio.to_thread(cut_during, crawling, next_release)
        await asyncio.to_thread(finish, *crawling)
        assert_true_ties(db, before)
        assert_one_release_each(db)

        nx.connected_double_edge_swap(after := before.copy(), 30, seed=1)
        server.population.set_graph(graph.from_edges(*numbered(after, graph.ids), graph.ids))
        refreshing = ["refresh", "--db", db, "--all"]
        for _ in range((cuts + 1) // 2):
            await asyncio.to_thread(cut_during, refreshing, some_requests)
        await asyncio.to_thread(finish, *refreshing)
    assert_true_ties(db, after)
    assert rows(db, "SELECT count(*) FROM tie_changes") == [
        (len(nx.symmetric_difference(before, after).edges),)
    ]

    await asyncio.to_thread(coterie.forget, max(after), db=db)
    disk.cut()
    assert_consistent(db)
    assert_true_ties(db, nx.restricted_view(after, [max(after)], []))


def numbered(network, ids):
    number = {id_: node for node, id_ in enumerate(ids)}
    return zip(*((number[one], number[other]) for one, other in network.edges), strict=True)
