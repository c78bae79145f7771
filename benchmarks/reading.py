"""Reading speed beside networkx, and how time and memory grow with the edges.

python -m benchmarks.reading
"""

import gzip
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import networkx
import numpy as np

from benchmarks.datasets import data_path
from coterie.api.files import read_graph


def best_seconds(read: Callable[[Path], object], path: Path, runs: int) -> float:
    """CPU time: both readers use one thread."""
    times = []
    for _ in range(runs):
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    read_graph(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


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
            costs.append((best_seconds(read_graph, path, 3), peak_bytes(path)))
            print(
                f"{copies * len(edges):>10,} edges: {costs[-1][0]:5.2f} s, {costs[-1][1] / 1e6:4.0f} MB at the peak"
            )
    (seconds, memory), (more_seconds, more_memory) = costs
    print(
        f"Ten times the edges: {more_seconds / seconds:.1f} times the time, {more_memory / memory:.1f} times the memory"
    )


if __name__ == "__main__":
    main()
