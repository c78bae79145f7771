"""What can be shown of macOS and Windows on Linux."""

import os
import re
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import coterie
from coterie import system
from tests.crawls import assert_one_release_each, assert_true_ties, command, count, finish, wait_until

PACKAGE = Path(coterie.__file__).parent
UNIX_ONLY = re.compile(
    r"\b(fcntl|uvloop|add_signal_handler|start_new_session|getppid|getuid|fchmod|fsync|sched_getaffinity|sysconf"
    r"|os\.(kill|fork|nice|pread|pwrite)|import resource|0o[67]00\)|\"/proc/)"
)


def test_one_module_knows_the_system():
    found = [
        (path.name, match[0])
        for path in PACKAGE.rglob("*.py")
        if path.name != "system.py" and (match := UNIX_ONLY.search(path.read_text("utf-8")))
    ]
    assert found == []


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_a_folder_replaces_an_empty_one_and_never_a_full_one(tmp_path, monkeypatch, platform):
    monkeypatch.setattr(system.sys, "platform", platform)
    for name in ("first", "second", "place"):
        (tmp_path / name).mkdir()
    (tmp_path / "first/kept").touch()
    system.move_folder(tmp_path / "first", tmp_path / "place")
    with pytest.raises(OSError, match="not empty"):
        system.move_folder(tmp_path / "second", tmp_path / "place")
    assert (tmp_path / "place/kept").exists()


def test_a_file_that_windows_cannot_protect_is_named(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(system.sys, "platform", "win32")
    monkeypatch.setenv("SYSTEMROOT", str(tmp_path))
    system.create_file(tmp_path / "mapping.csv", private=True)
    assert "can read mapping.csv too" in caplog.text


@pytest.fixture
def without_uvloop(tmp_path):
    (tmp_path / "hidden").mkdir()
    (tmp_path / "hidden/uvloop.py").write_text("raise ImportError")
    return {
        "env": os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "hidden"), str(PACKAGE.parent)])}
    }


@pytest.mark.slow
def test_a_killed_crawl_resumes_without_uvloop(tmp_path, without_uvloop):
    graph, _ = coterie.generate(nodes=600, edges=3600, communities=15, p_in=0.8, seed=1)
    coterie.write_graph(graph, tmp_path / "network.csv")
    db = tmp_path / "crawl.db"
    with command("simulate", tmp_path / "network.csv", stderr=subprocess.DEVNULL, **without_uvloop) as server:
        arguments = ["run", server.stdout.readline().strip(), "--db", db, "--start", graph.ids[0]]
        with command(*arguments, "--rate", 100, **without_uvloop) as daemon:
            wait_until(lambda: count(db, "fetched") > 100)
            (worker,) = psutil.Process(daemon.pid).children()
        wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE, 10)
        assert count(db, "fetched") < 600
        finish(*arguments, **without_uvloop)
        server.send_signal(signal.SIGINT)
        assert server.wait(10) == 0
    assert_true_ties(db, graph.to_networkx())
    assert_one_release_each(db)
