"""A real Dask scheduler and two worker processes, on loopback only.

Import the fixture (`from tests.dask_cluster import cluster  # noqa: F401`) and mark the test `extras`.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
START_SECONDS = 120  # ample for a loaded machine


class Cluster:
    """Workers run without a nanny, so one that is killed stays dead until `add_worker`."""

    def __init__(self, folder, environment=None, protocol="tcp"):
        self.folder, self.protocol = Path(folder), protocol
        threads = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        self.environment = os.environ | threads | (environment or {})
        self.address = self.scheduler = None
        self.workers = []

    def start_scheduler(self):
        """Start one, or another at the same address after `kill_scheduler`."""
        card = self.folder / "scheduler.json"
        card.unlink(missing_ok=True)
        port = self.address.rpartition(":")[2] if self.address else "0"
        self.scheduler = self._spawn("scheduler", "--port", port, "--scheduler-file", card)
        self._wait(lambda: card.exists() and card.read_text().rstrip().endswith("\n}"))
        self.address = json.loads(card.read_text())["address"]

    def add_worker(self, *options):
        folder = ("--local-directory", self.folder)
        self.workers.append(
            self._spawn("worker", self.address, "--nthreads", 1, "--no-nanny", *folder, *options)
        )
        return self.workers[-1]

    def wait_for_workers(self):
        self._wait(lambda: all("Registered to" in worker.log.read_text() for worker in self.workers))

    def kill_worker(self, index=0):
        _kill(self.workers.pop(index))

    def kill_scheduler(self):
        """The workers go too, as they would by themselves."""
        while self.workers:
            self.kill_worker()
        if self.scheduler:
            _kill(self.scheduler)

    def logs(self):
        """All that the scheduler and the workers have printed."""
        return "".join(log.read_text() for log in sorted(self.folder.glob("*.log")))

    def _spawn(self, role, *options):
        log = self.folder / f"{role}-{len(list(self.folder.glob('*.log')))}.log"
        command = [
            sys.executable,
            "-m",
            "dask",
            role,
            "--protocol",
            self.protocol,
            *LOOPBACK,
            *map(str, options),
        ]
        with log.open("w") as output:
            process = subprocess.Popen(command, stdout=output, stderr=output, env=self.environment)
        process.log = log
        return process

    def _wait(self, is_ready):
        deadline = time.monotonic() + START_SECONDS
        while not is_ready():
            if time.monotonic() > deadline or any(
                p.poll() is not None for p in [self.scheduler, *self.workers]
            ):
                raise RuntimeError(f"The cluster did not start:\n{self.logs()}")
            time.sleep(0.1)


@contextmanager
def running_cluster(folder, *worker_options, workers=2, **settings):
    started = Cluster(folder, **settings)
    try:
        started.start_scheduler()
        for _ in range(workers):
            started.add_worker(*worker_options)
        started.wait_for_workers()
        yield started
    finally:
        started.kill_scheduler()


@pytest.fixture
def cluster(tmp_path_factory):
    pytest.importorskip("distributed")
    with running_cluster(tmp_path_factory.mktemp("cluster")) as started:
        yield started


def _kill(process):
    process.kill()
    process.wait()
