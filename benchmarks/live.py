"""The live partition against starting over: `python -m benchmarks.live`.

A breadth-first crawl of each graph stops short by a tenth of its ties. The rest arrive in 100 steps of 0.1%,
with an update after each. `python -m benchmarks.live crawl` follows a whole crawl of a million accounts.
"""

import statistics
import sys
import time
from typing import Self

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from benchmarks.datasets import load_graph
from benchmarks.engine import GRAPHS, best_time, peak_megabytes
from coterie.analysis.detection.leiden import leiden
from coterie.analysis.detection.live import LivePartition
from coterie.analysis.kernels.samples import planted_graph
from coterie.analysis.measures.quality import modularity
from coterie.cli.common import print_table
from coterie.graph import Graph, Ints
from coterie.known import UNKNOWN_DEGREE, KnownGraph


class Crawl:
    """Fetches the accounts of a graph in the order of their numbers, which must be the order first seen."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.known, self.fetched, self._arc = graph, KnownGraph(), 0, 0

    @classmethod
    def breadth_first(cls, graph: Graph) -> Self:
        order = breadth_first_order(graph.to_scipy(), int(graph.degrees.argmax()), return_predecessors=False)
        return cls(graph.subgraph(order))

    def grow_to(self, ties: int) -> Ints:
        """Fetch until exactly `ties` are known, and return the accounts that changed."""
        known, changed = self.known, [np.zeros(0, np.int32)]
        while known.tie_count < ties:
            end = self.graph.indptr[self.fetched + 1]
            page = self.graph.indices[self._arc : min(end, self._arc + ties - known.tie_count)]
            known.add_accounts([UNKNOWN_DEGREE] * (page.max(initial=self.fetched) + 1 - known.size))
            changed += [known.add_ties(self.fetched, page), [self.fetched]]
            self._arc += len(page)
            self.fetched += int(self._arc == end)
        return np.unique(np.concatenate(changed))


def compare(name: str) -> tuple[object, ...]:
    crawl, live, rng = Crawl.breadth_first(load_graph(name)), LivePartition(), np.random.default_rng(0)
    graph, times = crawl.graph, []
    for ties in np.geomspace(1000, graph.edge_count / 1.001**100, 500).round().astype(int):
        live.update(crawl.known, crawl.grow_to(ties), rng)
    for ties in np.geomspace(crawl.known.tie_count, graph.edge_count, 101).round().astype(int)[1:]:
        changed = crawl.grow_to(ties)
        began = time.perf_counter()
        live.update(crawl.known, changed, rng)
        times.append(time.perf_counter() - began)
    afresh, partitions = best_time(lambda seed: leiden(graph, np.random.default_rng(seed)))
    target = statistics.median(modularity(graph, partition.labels) for partition in partitions)
    reached, mean = modularity(graph, live.labels), statistics.mean(times)
    return (
        name,
        1000 * mean,
        1000 * max(times),
        1000 * afresh,
        afresh / mean,
        reached,
        target,
        reached / target,
    )


def whole_crawl() -> None:
    """Updates at every 1% of growth in accounts fetched."""
    graph = planted_graph(1_000_000, 10_000_000)
    crawl, live, rng, times = Crawl.breadth_first(graph), LivePartition(), np.random.default_rng(0), []
    graph, fetched = crawl.graph, 0
    ties_after = np.cumsum(np.bincount(graph.edges()[0], minlength=graph.node_count))
    while fetched < graph.node_count:
        fetched = min(fetched + max(200, fetched // 100), graph.node_count)
        changed = crawl.grow_to(ties_after[fetched - 1])
        began = time.process_time()
        live.update(crawl.known, changed, rng)
        times.append(time.process_time() - began)
    print(f"{1e6 * sum(times) / fetched:.1f} microseconds an account; longest update {max(times):.2f} s")
    target = modularity(graph, leiden(graph, rng).labels)
    print(f"modularity {modularity(graph, live.labels):.4f}; starting over {target:.4f}")
    for title, labels in (("stored labels", live.labels), ("no labels", None)):
        began = time.process_time()
        with peak_megabytes() as peak:
            LivePartition(labels).update(crawl.known, changed, rng)
        print(f"restart with {title}: {time.process_time() - began:.2f} s, {peak.added:.0f} MB more")


if __name__ == "__main__":
    if sys.argv[1:] == ["crawl"]:
        whole_crawl()
    else:
        header = [
            "graph",
            "update ms",
            "longest",
            "afresh ms",
            "times as fast",
            "modularity",
            "afresh",
            "ratio",
        ]
        print_table(header, map(compare, sys.argv[1:] or GRAPHS))
