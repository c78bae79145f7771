"""Running whole commands for a benchmark, and watching what they use."""

import itertools
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


def coterie(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "coterie", *map(str, arguments)]


def planted_file(folder: Path, nodes: int) -> Path:
    """Mean degree 20, in communities of 100."""
    path = folder / f"planted-{nodes}.csv"
    shape = ["--nodes", nodes, "--edges", 10 * nodes, "--communities", nodes // 100, "--p-in", 0.7]
    subprocess.run(coterie("generate", "-o", path, *shape, "--seed", 1), check=True, capture_output=True)
    return path


@contextmanager
def simulated(graph: Path) -> Iterator[str]:
    with subprocess.Popen(
        coterie("simulate", graph, "--listen", "127.0.0.1:0"), stdout=subprocess.PIPE
    ) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().decode().strip()
        finally:
            server.kill()


@dataclass
class Usage:
    seconds: float
    peak_bytes: int  # resident, of the process and its children together


def measured(command: list[str], watch: Callable[[], object] = lambda: False) -> Usage:
    """Run `command` to its end, or until `watch`, which is called ten times a second, returns True."""
    began, peak, looks, family = time.perf_counter(), 0, itertools.count(), []
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                if next(looks) % 10 == 0:  # this reads all of /proc, and should not slow what it measures
                    family = [process, *process.children()]
                peak = max(peak, sum(part.memory_info().rss for part in family))
            if watch() is True:
                process.kill()
                break
            time.sleep(0.1)
        else:
            if process.returncode:
                raise SystemExit(f"This failed: {' '.join(command)}")
        return Usage(time.perf_counter() - began, peak)
