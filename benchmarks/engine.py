"""Leiden and triangle counts beside NetworKit and igraph: `python -m benchmarks.engine [speed|triangles|scale]`.

Warm, on 2 threads each, from a loaded graph to the labels. A time is the least of five runs with different
seeds, and a modularity is their median.
"""

import contextlib
import ctypes
import multiprocessing
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

import numba
import numpy as np

from benchmarks.datasets import load_graph
from coterie.analysis.detection.leiden import leiden, louvain
from coterie.analysis.kernels.samples import planted_graph
from coterie.analysis.measures.quality import modularity
from coterie.analysis.measures.triangles import clustering_coefficients
from coterie.cli.common import print_table
from coterie.graph import Graph

T = TypeVar("T")

GRAPHS = ("com-dblp", "email-enron", "ca-astroph", "blogcatalog", "fb-neworleans")
THREADS = min(2, numba.config.NUMBA_NUM_THREADS)


def best_time(run: Callable[[int], T], repeats: int = 5) -> tuple[float, list[T]]:
    """The least time of `run(seed)`, which leaves out compiling, and each run's result."""
    numba.set_num_threads(THREADS)
    times, results = [], []
    for seed in range(repeats):
        began = time.perf_counter()
        results.append(run(seed))
        times.append(time.perf_counter() - began)
    return min(times), results


@contextlib.contextmanager
def peak_megabytes() -> Iterator[SimpleNamespace]:
    """The process's peak resident memory within the block (`total`), and how far it rose (`added`). Linux only."""

    def status(field: str) -> float:
        return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) * 1024 / 1e6

    ctypes.CDLL(None).malloc_trim(0)  # or memory freed earlier would be reused unseen
    Path("/proc/self/clear_refs").write_text("5")
    peak, before = SimpleNamespace(), status("VmRSS")
    yield peak
    peak.total = status("VmHWM")
    peak.added = peak.total - before


def as_networkit(graph: Graph) -> Any:
    import networkit

    networkit.setNumberOfThreads(THREADS)
    result = networkit.Graph(graph.node_count)
    result.addEdges(tuple(ends.astype(np.uint64) for ends in graph.edges()))
    return result


def contenders(graph: Graph) -> dict[str, tuple[Callable[[int], Any], Callable[[Any], Any]]]:
    """For each method, how to run it and how to read labels from its result."""
    import igraph
    from networkit.community import PLM, ParallelLeiden

    theirs, classic = as_networkit(graph), igraph.Graph(graph.node_count, np.column_stack(graph.edges()))

    def with_igraph(seed: int) -> igraph.VertexClustering:
        random.seed(seed)
        return classic.community_leiden("modularity")

    def vector(done: Any) -> list[int]:
        return done.getPartition().getVector()

    return {
        "leiden": (lambda seed: leiden(graph, np.random.default_rng(seed)), lambda found: found.labels),
        "louvain": (lambda seed: louvain(graph, np.random.default_rng(seed)), lambda found: found.labels),
        "PLM": (lambda seed: PLM(theirs).run(), vector),
        "ParallelLeiden": (lambda seed: ParallelLeiden(theirs).run(), vector),
        "igraph Leiden": (with_igraph, lambda found: found.membership),
    }


def speed() -> None:
    rows, speedups = [], []
    for name in GRAPHS:
        graph, times, scores = load_graph(name), {}, {}
        for method, (run, labels_of) in contenders(graph).items():
            times[method], results = best_time(run)
            scores[method] = statistics.median(modularity(graph, np.array(labels_of(one))) for one in results)
        peer = min(times["PLM"], times["ParallelLeiden"])
        speedups.append(peer / times["leiden"])
        rows += [
            (
                f"{name}, {method}",
                1000 * taken,
                peer / taken,
                scores[method],
                scores[method] / scores["igraph Leiden"],
            )
            for method, taken in times.items()
        ]
    print_table(["", "ms", "speed / NetworKit's best", "modularity", "/ igraph's"], rows)
    print(f"leiden is {statistics.geometric_mean(speedups):.2f} times as fast as NetworKit (target 2, aim 4)")


def triangles() -> None:
    from networkit.centrality import LocalClusteringCoefficient

    graph = load_graph("com-dblp")
    theirs = as_networkit(graph)
    ours, (coefficients, *_) = best_time(lambda _: clustering_coefficients(graph))
    for turbo in (False, True):
        peer, (done, *_) = best_time(lambda _, turbo=turbo: LocalClusteringCoefficient(theirs, turbo).run())
        np.testing.assert_allclose(coefficients, done.scores())
        print(
            f"clustering coefficients of com-dblp: {1000 * ours:.1f} ms; NetworKit (turbo={turbo}) "
            f"{1000 * peer:.1f} ms; {peer / ours:.2f} times as fast (target 1)"
        )


def time_saved_graph(path: Path) -> tuple[int, float, float]:
    with np.load(path) as saved:
        graph = Graph(saved["indptr"], saved["indices"], range(len(saved["indptr"]) - 1))
    with peak_megabytes() as peak:
        taken, _ = best_time(lambda seed: leiden(graph, np.random.default_rng(seed)).community_count, 3)
    return graph.edge_count, taken, peak.total


def scale() -> None:
    """Each size runs in a process of its own, so that its memory is that of the graph and Leiden alone."""
    rows = []
    for edges in (1_000_000, 10_000_000):
        graph = planted_graph(edges // 10, int(edges * 1.055))  # some repeat
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "graph.npz")
            np.savez(path, indptr=graph.indptr, indices=graph.indices)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                rows.append(pool.submit(time_saved_graph, path).result())
    print_table(["edges", "seconds", "peak MB"], rows)
    print(f"10 times the edges take {rows[1][1] / rows[0][1]:.1f} times as long (target 15, in 1,000 MB)")


if __name__ == "__main__":
    parts = {"speed": speed, "triangles": triangles, "scale": scale}
    for part in sys.argv[1:] or parts:
        parts[part]()
