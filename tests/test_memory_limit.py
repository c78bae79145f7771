import subprocess
import sys

import networkx as nx
import psutil
import pytest

import coterie
from coterie import CoterieError, memory_limit
from coterie.memory_limit import MemoryLimit, parse_size
from tests.crawls import NO_ANALYSIS, Friends, assert_true_ties, count, named, rows

NETWORK = named(nx.connected_watts_strogatz_graph(200, 6, 0.2, seed=1))


@pytest.mark.parametrize(
    ("typed", "size"), [("8GB", 8e9), ("1.5 gib", 1.5 * 2**30), ("800M", 8e8), (2_000_000_000, 2e9)]
)
def test_sizes_are_read_with_their_units(typed, size):
    assert parse_size(typed) == size


@pytest.mark.parametrize("typed", ["8", "lots", "-1GB", "", "0GB", True, "9" * 400])
def test_a_size_that_cannot_be_meant_is_refused(typed, tmp_path):
    with pytest.raises(CoterieError, match="such as 8GB"):
        coterie.run(Friends(NETWORK), db=tmp_path / "my.db", start="user-0-x", max_memory=typed)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "file"), [("0::/a/b", "a/memory.max"), ("4:memory:/docker/b", "memory/memory.limit_in_bytes")]
)
def test_the_default_heeds_a_container(tmp_path, monkeypatch, line, file):
    (tmp_path / "own").write_text(line)
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).write_text("900000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    monkeypatch.setattr(memory_limit, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory_limit, "_OWN_CGROUPS", tmp_path / "own")
    assert MemoryLimit(None).bytes == 600_000_000


def test_a_crawl_stops_at_the_limit_and_resumes(tmp_path):
    class Hoarding(Friends):
        async def friends(self, account, cursor):
            if len(self.asked) == 50:
                self.hoard = b"x" * 400_000_000
                self.delay = 1
            return await super().friends(account, cursor)

    db, limit = tmp_path / "my.db", psutil.Process().memory_info().rss + 350_000_000
    with pytest.raises(CoterieError, match="higher --max-memory"):
        coterie.run(
            Hoarding(NETWORK), db=db, start="user-0-x", max_memory=limit, concurrency=1, **NO_ANALYSIS
        )
    assert count(db, "fetched") == 50
    again = Friends(NETWORK)
    coterie.run(again, db=db)
    assert len(again.asked) == 150
    assert_true_ties(db, NETWORK)


@pytest.mark.slow
def test_the_command_says_one_thing_and_loads_nothing_that_cannot_fit(tmp_path):
    db, graph = tmp_path / "my.db", tmp_path / "ties.csv"
    coterie.write_graph(NETWORK, graph)
    coterie.run(graph, db=db, start="user-0-x", budget=20, **NO_ANALYSIS)
    line = [sys.executable, "-m", "coterie", "run", graph, "--db", db, "--max-memory", "20MB"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (1, "", 1)
    assert rows(db, "SELECT fetched FROM progress") == [(20,)]
