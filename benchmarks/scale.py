"""A crawl of a million accounts and ten million ties over loopback, beside one a tenth of the size.

python -m benchmarks.scale [ACCOUNTS]

Sealing, the live partition and detection are on, releases are off, and the dashboard's API is polled. Each crawl
stops at 99% and is restarted, to time that; the two runs' times are added up.
"""

import socket
import sqlite3
import sys
import tempfile
import time
import urllib.request
from contextlib import closing, suppress
from pathlib import Path

from benchmarks.processes import coterie, measured, planted_file, simulated
from coterie import status

POLLED = [f"/api/v1/{route}" for route in ("status", "communities?limit=10", "map", "groups", "starts")]


class Watcher:
    def __init__(self, db: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as spare:
            self.address = f"127.0.0.1:{spare.getsockname()[1]}"
        self.largest_wal = self.answers = 0
        self.moved_at: float | None = None
        self._db, self._polled_at = db, 0.0

    def poll(self) -> None:
        with suppress(OSError):
            self.largest_wal = max(self.largest_wal, Path(f"{self._db}-wal").stat().st_size)
            if time.monotonic() > self._polled_at + 1:
                self._polled_at = time.monotonic()
                for route in POLLED:
                    urllib.request.urlopen(f"http://{self.address}{route}", timeout=60).read()
                    self.answers += 1

    def note_progress(self, past: int) -> None:
        if self.moved_at is None:
            with closing(sqlite3.connect(f"{self._db.as_uri()}?mode=ro", uri=True)) as reader:
                if reader.execute("SELECT fetched FROM progress").fetchone()[0] > past:
                    self.moved_at = time.monotonic()


def crawl(folder: Path, accounts: int) -> float:
    db, most = folder / f"crawl-{accounts}.db", accounts * 99 // 100
    watcher = Watcher(db)
    with simulated(planted_file(folder, accounts)) as url:
        options = ["--concurrency", 32, "--release", "none", "--listen", watcher.address]
        run = coterie("run", url, "--db", db, "--start", 1, *options)
        first = measured([*run, "--budget", str(most)], watcher.poll)
        restarted = time.monotonic()
        second = measured(run, lambda: watcher.note_progress(most))
    found, seconds = status(db), first.seconds + second.seconds
    assert found["ties"] == 10 * accounts and watcher.answers and watcher.moved_at
    print(
        f"{accounts:,} accounts: {seconds:.0f} s, {max(first.peak_bytes, second.peak_bytes) / 1e6:,.0f} MB with the "
        f"worker, WAL at most {watcher.largest_wal / 1e6:.0f} MB, fetching {watcher.moved_at - restarted:.1f} s after "
        f"a restart, {db.stat().st_size / found['ties']:.1f} bytes a tie on disk, {found['sealed']:,} sealed",
        flush=True,
    )
    return seconds


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    with tempfile.TemporaryDirectory() as scratch:
        tenth = crawl(Path(scratch), size // 10)
        print(f"Ten times the size takes {crawl(Path(scratch), size) / tenth:.1f} times as long")
