"""Against a real scheduler and two worker processes."""

import os
import shutil
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import networkx
import pytest

import coterie
from coterie.cluster import connect, runners
from coterie.cluster.triangles import job
from coterie.files import read_table, write_table
from tests.dask_cluster import running_cluster

pytestmark = pytest.mark.extras
dask = pytest.importorskip("dask")

GRAPH = networkx.relabel_nodes(networkx.powerlaw_cluster_graph(4000, 12, 0.5, 1), "account-{}".format)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as started:
        yield started


@pytest.fixture(scope="module")
def expected():
    return networkx.triangles(GRAPH)


@pytest.fixture
def path(tmp_path):
    write_table(tmp_path / "ties.csv", ("source", "target"), GRAPH.edges)
    return tmp_path / "ties.csv"


@pytest.mark.parametrize("method", ["baseline", "bermuda-ec", "bermuda-vc"])
def test_workers_read_parquet_parts_that_the_client_never_opens(
    cluster, tmp_path, monkeypatch, expected, method
):
    for part in range(3):
        write_table(tmp_path / f"part-{part}.parquet", ("source", "target"), list(GRAPH.edges)[part::3])
    monkeypatch.setattr("coterie.files.opening._open", None)
    assert coterie.triangles(tmp_path, method, scheduler=cluster.address).per_node() == expected


def test_a_graph_in_memory(cluster):
    club = networkx.karate_club_graph()
    assert coterie.triangles(club, scheduler=cluster.address).per_node() == networkx.triangles(club)


def test_a_workers_error_reaches_the_user(cluster, tmp_path):
    (tmp_path / "bad.csv").write_text("source,target\na,b\nc,d,e\n")
    with pytest.raises(coterie.CoterieError, match=r"bad\.csv, line 3: it has 3 cells"):
        coterie.triangles(tmp_path / "bad.csv", scheduler=cluster.address)


def kill_once_at(monkeypatch, cluster, task):
    """Kill the worker that holds the result of a task, just when later ones are about to need it."""
    submit, killed = runners.DaskRunner.submit, []

    def submit_and_kill(runner, function, *arguments):
        future = submit(runner, function, *arguments)
        if function is task and not killed:
            future.exception()
            holder = runner.client.who_has([future])[future.key][0]
            killed.append(runner.client.run(os.getpid, workers=[holder])[holder])
            cluster.kill_worker([worker.pid for worker in cluster.workers].index(killed[0]))
        return future

    monkeypatch.setattr(runners.DaskRunner, "submit", submit_and_kill)
    return killed


@pytest.mark.parametrize("task", [job.send, job._page], ids=["shuffling", "listing"])
def test_counts_and_list_hold_when_a_worker_is_killed(cluster, path, monkeypatch, expected, task):
    killed, listed = kill_once_at(monkeypatch, cluster, task), path.with_name("list.csv")
    result = coterie.triangles(path, scheduler=cluster.address, buffer="50kB", output=listed)
    cluster.add_worker(), cluster.wait_for_workers()
    assert killed and result.facts["spilled_bytes"]
    assert result.per_node() == expected
    rows = read_table(listed, "abc")
    assert len(set(rows)) == len(rows) == result.total
    assert all(b in GRAPH[a] and c in GRAPH[a] and c in GRAPH[b] for a, b, c in rows)
    assert "account-" not in cluster.logs()


def test_an_unreachable_scheduler():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(coterie.CoterieError, match="Cannot reach a Dask scheduler"):
            connect(f"tcp://127.0.0.1:{silent.getsockname()[1]}", timeout=0.5)


def test_tls_and_a_scheduler_that_dies(tmp_path, path, caplog):
    if not shutil.which("openssl"):
        pytest.skip("openssl makes the certificate")
    key, certificate = str(tmp_path / "key.pem"), str(tmp_path / "certificate.pem")
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost"]
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = {"ca-file": certificate}
    for role in ("scheduler", "worker", "client"):
        tls |= {f"{role}.cert": certificate, f"{role}.key": key}
    tls = {f"distributed.comm.tls.{name}": value for name, value in tls.items()}
    environment = {"DASK_" + name.upper().replace(".", "__").replace("-", "_"): tls[name] for name in tls}
    with running_cluster(tmp_path, workers=1, environment=environment, protocol="tls") as secure:
        with pytest.raises(coterie.CoterieError, match="TLS"):
            connect(secure.address)
        with dask.config.set(tls | {"distributed.comm.timeouts.connect": 1}), ThreadPoolExecutor(1) as pool:
            assert coterie.triangles(networkx.complete_graph(5), scheduler=secure.address).total == 10
            secure.kill_worker()
            waiting = pool.submit(coterie.triangles, path, scheduler=secure.address)
            while "no worker" not in caplog.text and not waiting.done():
                time.sleep(0.1)
            secure.kill_scheduler()
            with pytest.raises(coterie.CoterieError, match="Lost the Dask scheduler"):
                waiting.result()
