"""Reading speed beside networkx, and how time and memory grow with the edges.

python -m benchmarks.reading
"""

import gzip
import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import networkx
import numpy as np

from benchmarks.datasets import data_path
from benchmarks.triangles import peak_megabytes
from coterie.api.files import read_graph


def best_seconds(read: Callable[[Path], object], path: Path, runs: int) -> float:
    """CPU time: both readers use one thread."""
    times = []
    for _ in range(runs):
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    return min(times)


def costs_in_new_process(path: Path) -> tuple[float, float, float]:
    """Seconds and further megabytes for a first read, as a command pays them; and seconds for a second read."""
    before = peak_megabytes(os.getpid())
    first = best_seconds(read_graph, path, 1)
    return first, peak_megabytes(os.getpid()) - before, best_seconds(read_graph, path, 1)


def least_costs(path: Path) -> np.ndarray:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        return np.min(list(pool.map(costs_in_new_process, [path] * 3)), axis=0)


def against_networkx(name: str, path: Path) -> None:
    ours, theirs = best_seconds(read_graph, path, 3), best_seconds(networkx.read_edgelist, path, 2)
    print(f"{name:24} coterie {ours:5.2f} s   networkx {theirs:5.2f} s   {theirs / ours:4.1f} times as fast")


def write_copies(path: Path, edges: np.ndarray, copies: int) -> None:
    """Disjoint copies of a graph, whose ids all have seven digits, so that bytes grow just as edges do."""
    with path.open("wb") as file:
        for copy in range(copies):
            ids = edges + 1_000_000 + copy * (edges.max() + 1)
            rows = np.full((len(edges), 2, 8), [[ord(" ")], [ord("\n")]], np.uint8)
            for place in range(7):
                rows[:, :, 6 - place] = ids // 10**place % 10 + ord("0")
            file.write(rows.tobytes())


def main() -> None:
    dblp = data_path("com-dblp.edges.gz")
    against_networkx("com-dblp", dblp)
    with tempfile.TemporaryDirectory() as folder:
        named = Path(folder, "named.edges")
        text = gzip.decompress(dblp.read_bytes()).rstrip()
        named.write_bytes(b"u" + text.replace(b" ", b" u").replace(b"\n", b"\nu") + b"\n")
        against_networkx("com-dblp, ids as words", named)
        edges = np.loadtxt(dblp, np.int64)
        costs = []
        for copies in (1, 10):
            path = Path(folder, f"{copies}.edges")
            write_copies(path, edges, copies)
            costs.append(least_costs(path))
            print(
                "{:>10,} edges: {:5.2f} s, {:4.0f} MB; read again, {:5.2f} s".format(
                    copies * len(edges), *costs[-1]
                )
            )
    growth = costs[1] / costs[0]
    print(
        "Ten times the edges: {:.1f} times the time, {:.1f} times the memory; read again, {:.1f}".format(
            *growth
        )
    )


if __name__ == "__main__":
    main()
