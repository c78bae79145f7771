"""Running whole commands for a benchmark, and watching what they use."""

import io
import itertools
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil


def coterie(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "coterie", *map(str, arguments)]


def planted_file(folder: Path, nodes: int) -> Path:
    """Mean degree 20, in communities of 100."""
    path = folder / f"planted-{nodes}.csv"
    shape = ["--nodes", nodes, "--edges", 10 * nodes, "--communities", nodes // 100, "--p-in", 0.7]
    subprocess.run(coterie("generate", "-o", path, *shape, "--seed", 1), check=True, capture_output=True)
    return path


def simulated(graph: Path) -> AbstractContextManager[str]:
    return served(coterie("simulate", graph, "--listen", "127.0.0.1:0"))


@contextmanager
def served(command: list[str]) -> Iterator[str]:
    """The address that a server prints first."""
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().decode().strip()
        finally:
            server.kill()


@dataclass
class Usage:
    seconds: float
    peak_bytes: int  # resident, of the process and its children together
    own_peak_bytes: int  # of the process alone, as the kernel recorded it
    cpu_seconds: float  # of the process alone


def measured(command: list[str], watch: Callable[[], object] = lambda: False, **options: Any) -> Usage:
    """Run `command` to its end, or until `watch`, which is called ten times a second, returns True. Linux only."""
    began, looks, family = time.perf_counter(), itertools.count(), []
    usage = Usage(0, 0, 0, 0)
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options) as process:
        while process.poll() is None:
            with suppress(psutil.Error, IndexError):  # it has just ended
                if next(looks) % 10 == 0:  # this reads all of /proc, and should not slow what it measures
                    family = [process, *process.children()]
                usage.cpu_seconds, usage.own_peak_bytes = (
                    sum(process.cpu_times()[:2]),
                    peak_bytes(process.pid),
                )
                usage.peak_bytes = max(usage.peak_bytes, sum(part.memory_info().rss for part in family))
            if watch() is True:
                process.kill()
                break
            time.sleep(0.1)
        else:
            if process.returncode:
                raise SystemExit(f"This failed: {' '.join(command)}")
        usage.seconds = time.perf_counter() - began
        return usage


def peak_bytes(pid: int) -> int:
    return 1024 * int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])


def source_of(revision: str, folder: Path) -> dict[str, str]:
    """An environment in which `coterie` is that of a git revision. Start Python with -P to keep this one out."""
    archive = subprocess.run(["git", "archive", revision, "coterie"], check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / revision, filter="data")
    return os.environ | {"PYTHONPATH": str(folder / revision)}
