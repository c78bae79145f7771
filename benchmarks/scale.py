"""What a crawl of a dense network costs as it grows: python -m benchmarks.scale [SIZE ...] [--against REVISION]

Each size is crawled as fast as it will go, with sealing, the live partition and detection on and releases off. It
is then restarted at a real service's pace, and a user's commands are timed beside it. A crawl of 1,000 comes first.
"""

import argparse
import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks import dense
from benchmarks.processes import Usage, coterie, measured, peak_bytes, source_of
from coterie import forget, status
from coterie.cli.common import print_table
from coterie.service import TICK
from coterie.storage.database import reading

DAEMON = [sys.executable, "-P", dense.__file__]
HERE = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
FIRST_PAGE = ["/", "/api/v1/status", "/api/v1/communities?limit=10", "/api/v1/starts"]
BYTES_SEEN, BYTES_TIE = 100, 16  # the memory allowed
RACES = 3

Figures = dict[str, float]


def crawl(db: Path, size: int, environment: dict[str, str] = HERE) -> Usage:
    return measured([*DAEMON, str(db), str(size)], env=environment)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least of several."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def erase_one(db: Path) -> tuple[float, float]:
    """Seconds until a fetched account is erased, and until the file is rewritten too."""
    with reading(db) as reader, ThreadPoolExecutor(1) as thread:
        ((number, id_),) = reader.execute(
            "SELECT id, account FROM accounts WHERE state = 'fetched' LIMIT 1 OFFSET 50"
        )
        # The daemon first stores what it fetched during the last rewrite, and looks for requests once a tick.
        time.sleep(1 + random.uniform(0, TICK))
        began = time.perf_counter()
        forgetting = thread.submit(forget, id_, db=db)
        while reader.execute("SELECT account FROM accounts WHERE id = ?", [number]).fetchall()[0][0]:
            time.sleep(0.005)
        erased = time.perf_counter() - began
        assert forgetting.result()["found"]
    return erased, time.perf_counter() - began


def in_use(db: Path, erasures: int) -> Figures:
    with socket.create_server(("127.0.0.1", 0)) as spare:
        address = f"127.0.0.1:{spare.getsockname()[1]}"

    def first_page() -> None:
        for route in FIRST_PAGE:
            urllib.request.urlopen(f"http://{address}{route}", timeout=60).read()

    began = time.time()
    with subprocess.Popen([*DAEMON, db, address], stdout=subprocess.PIPE, env=HERE) as daemon:
        try:
            assert daemon.stdout
            figures = {"restart, s": float(daemon.stdout.readline()) - began}
            asking = coterie("status", "--db", db)
            figures["status, s"] = seconds(lambda: subprocess.run(asking, check=True, capture_output=True), 3)
            figures["first page, ms"] = 1000 * seconds(first_page)
            began = time.time()
            erased, rewritten = zip(*(erase_one(db) for _ in range(erasures)), strict=True)
            figures["erasure, ms"] = 1000 * statistics.mean(erased)
            figures["with the rewrite, s"] = statistics.median(rewritten)
            figures["memory after the restart, MB"] = peak_bytes(daemon.pid) / 1e6
            ended = time.time()
        finally:
            daemon.kill()
        fetches = [moment for moment in map(float, daemon.stdout) if began < moment < ended]
    return figures | {"longest wait for a fetch meanwhile, s": float(np.diff([began, *fetches, ended]).max())}


def measure(db: Path, size: int, empty: Usage) -> Figures:
    usage, found = crawl(db, size), status(db)
    assert found["fetched"] == size
    seen = size + found["frontier"]
    return {
        "accounts seen": seen,
        "ties": found["ties"],
        "sealed": found["sealed"],
        "time, s": usage.seconds,
        "CPU time, s": usage.cpu_seconds,
        "accounts a second": size / usage.seconds,
        "memory, MB": usage.own_peak_bytes / 1e6,
        "beyond an empty crawl's, MB": (usage.own_peak_bytes - empty.own_peak_bytes) / 1e6,
        "allowed, MB": (BYTES_SEEN * seen + BYTES_TIE * found["ties"]) / 1e6,
        "with the worker, MB": usage.peak_bytes / 1e6,
        "disk, MB": db.stat().st_size / 1e6,
        **in_use(db, erasures=15 if size <= 1000 else 7 if size <= 50_000 else 4),
    }


def race(folder: Path, size: int, revision: str) -> None:
    """The two take turns, so that a slow spell of the machine weighs alike on both."""
    earlier, runs = source_of(revision, folder), []
    crawl(folder / "their-warm.db", 3000, earlier)
    for environment in [HERE, earlier] * RACES:
        with tempfile.TemporaryDirectory() as scratch:
            runs.append(crawl(Path(scratch, "race.db"), size, environment))
    ours, theirs = ([run.seconds for run in runs[side::2]] for side in (0, 1))
    print(
        f"{revision} at {size:,}: {size * RACES / sum(theirs):,.0f} accounts a second and "
        f"{runs[1].own_peak_bytes / 1e6:,.0f} MB. This is {sum(theirs) / sum(ours):.2f} times as fast; turn by turn, "
        + ", ".join(f"{other / own:.2f}" for own, other in zip(ours, theirs, strict=True))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[50_000, 500_000])
    parser.add_argument(
        "--against", metavar="REVISION", help="also crawl the first size with this git revision"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, columns = Path(scratch), {}
        crawl(folder / "warm.db", 3000)  # compiles the kernels
        empty = crawl(folder / "empty.db", 1)
        for size in (1000, *options.sizes):
            columns[size] = measure(folder / f"{size}.db", size, empty)
            print(f"{size:,}: {columns[size]}", file=sys.stderr)
        rows = [(name, *(column[name] for column in columns.values())) for name in columns[1000]]
        print_table(["accounts fetched", *(f"{size:,}" for size in columns)], rows)
        if options.against:
            race(folder, options.sizes[0], options.against)


if __name__ == "__main__":
    main()
