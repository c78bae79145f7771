import asyncio

import networkx as nx
import pytest

from coterie.service import Service
from coterie.settings import Settings
from tests.crawls import Friends, assert_one_release_each, assert_true_ties, named, until
from tests.dask_cluster import running_cluster

pytestmark = pytest.mark.extras


async def test_one_release_each_through_a_killed_worker_and_a_lost_scheduler(tmp_path):
    pytest.importorskip("distributed")
    network, db = named(nx.ring_of_cliques(60, 12)), tmp_path / "crawl.db"
    allowed = asyncio.Event()

    class Held(Friends):
        async def friends(self, account, cursor):
            if len(self.asked) >= 500:
                await allowed.wait()
            return await super().friends(account, cursor)

    with running_cluster(tmp_path) as cluster:
        source = Held(network, delay=0.02)
        service = Service(
            Settings(source, db=db, start="user-0-x", release="fkda", scheduler=cluster.address)
        )
        progress, task = service.progress, asyncio.create_task(service.run())
        await until(lambda: progress.released >= 1, task)
        cluster.kill_worker(0)
        await until(lambda: progress.fetched >= 500 and not progress.backlog, task)
        cluster.kill_scheduler()
        allowed.set()
        await until(lambda: progress.fetched == len(network) and progress.analysis_wait, task)
        assert progress.backlog and not progress.failed_jobs
        await asyncio.to_thread(cluster.start_scheduler)
        await asyncio.to_thread(cluster.add_worker)
        await task
        assert "user-" not in cluster.logs()
    assert_true_ties(db, network)
    assert_one_release_each(db)
