"""`reachability` on 500 nodes, beside the paper's search on 50, which recomputes every distance at each try.

python -m benchmarks.reachability            timed
python -m benchmarks.reachability quality    how well distances are kept, beside `random`
"""

import math
import sys
import time
from collections.abc import Callable
from functools import partial

import numba
import numpy as np
from scipy.sparse import csgraph
from scipy.stats import wasserstein_distance

from benchmarks.datasets import load_graph
from coterie.cli.common import print_table
from coterie.graph import Bools, Graph, Ints
from coterie.privacy import plan_release
from coterie.privacy.release import Release, draw_release

GRAPHS = ("lastfm-asia", "email-urv", "ca-astroph")
DISTORTION = 0.3
SAMPLES = 5
PATIENCE = 0.5


def neighbourhood(name: str, size: int, sample: int) -> Graph:
    """The `size` nodes nearest to a random node."""
    graph = load_graph(name)
    for centre in np.random.default_rng(sample).permutation(graph.node_count):
        nearest = csgraph.breadth_first_order(graph.to_scipy(), centre, return_predecessors=False)
        if len(nearest) >= size:
            return graph.subgraph(nearest[:size])
    raise ValueError(f"{name} has no component of {size} nodes")


@numba.njit(cache=True)
def floyd_warshall(adjacent: Bools, hops: int) -> Ints:
    """Pruned as in the paper: no distance above `hops` is worked out."""
    size = len(adjacent)
    table = np.empty((size, size), np.uint8)
    for row in range(size):
        for column in range(size):
            table[row, column] = 0 if row == column else 1 if adjacent[row, column] else hops + 1
    for middle in range(size):
        for row in range(size):
            first = table[row, middle]
            if first < hops:
                for column in range(size):
                    table[row, column] = min(table[row, column], first + table[middle, column])
    return table


@numba.njit(cache=True)
def swap_one(adjacent: Bools, true: Ints, deletions: Ints, additions: Ints, hops: int) -> bool:
    """Lines 7 to 14 of Song's algorithm 5, for single swaps under the relaxed requirement."""
    for a, b in deletions:
        if adjacent[a, b]:
            adjacent[a, b] = adjacent[b, a] = False
            for c, d in additions:
                if not adjacent[c, d]:
                    adjacent[c, d] = adjacent[d, c] = True
                    now = floyd_warshall(adjacent, hops)
                    if not ((np.minimum(now, true) < hops) & (np.maximum(now, true) > hops)).any():
                        return True
                    adjacent[c, d] = adjacent[d, c] = False
            adjacent[a, b] = adjacent[b, a] = True
    return False


def swap_one_with_scipy(adjacent: Bools, true: Ints, deletions: Ints, additions: Ints, hops: int) -> bool:
    for deletion in deletions[adjacent[tuple(deletions.T)]]:
        for addition in additions[~adjacent[tuple(additions.T)]]:
            cells = np.concatenate([deletion, addition]), np.concatenate([deletion[::-1], addition[::-1]])
            adjacent[cells] ^= True
            now = csgraph.floyd_warshall(adjacent)
            if not ((np.minimum(now, true) < hops) & (np.maximum(now, true) > hops)).any():
                return True
            adjacent[cells] ^= True
    return False


def recompute_everything(swap: Callable[..., bool], graph: Graph, hops: int, seed: int) -> None:
    """Cut short after PATIENCE seconds, which flatters it."""
    rng, adjacent = np.random.default_rng(seed), graph.to_scipy().toarray().astype(bool)
    true, deadline = floyd_warshall(adjacent, hops), time.process_time() + PATIENCE
    kinds = true == 1, (true > 1) & (true <= hops)
    lists = [rng.permutation(np.argwhere(np.triu(pairs))) for pairs in kinds]
    for _ in range(math.ceil(DISTORTION * graph.edge_count / 2)):
        if not swap(adjacent, true, *lists, hops) or time.process_time() > deadline:
            break


def ours(graph: Graph, hops: int, seed: int) -> Release:
    return draw_release(graph, plan_release("reachability", hops=hops, distortion=DISTORTION), seed)


def speed() -> None:
    def seconds(method: Callable[[Graph, int, int], object], name: str, size: int, hops: int) -> float:
        graphs = [neighbourhood(name, size, sample) for sample in range(SAMPLES)]
        start = time.process_time()
        for seed, graph in enumerate(graphs):
            method(graph, hops, seed)
        return (time.process_time() - start) / SAMPLES

    contenders = [
        (ours, 500),
        (partial(recompute_everything, swap_one_with_scipy), 50),
        (partial(recompute_everything, swap_one), 50),
    ]
    for method, _ in contenders:
        method(neighbourhood(GRAPHS[0], 20, 0), 3, 0)  # compiles
    times = {
        f"{name}, {hops} hops": [seconds(method, name, size, hops) for method, size in contenders]
        for name in GRAPHS
        for hops in (2, 3)
    }
    times["mean"] = np.mean(list(times.values()), axis=0).tolist()
    print_table(
        [
            "CPU seconds",
            "ours, 500 nodes",
            "SciPy, 50 nodes",
            "compiled, 50 nodes",
            "to SciPy",
            "to compiled",
        ],
        ([title, *row, row[0] / row[1], row[0] / row[2]] for title, row in times.items()),
    )


def distance_errors(graph: Graph, release: Release) -> tuple[float, float, float]:
    """Mean change of a pair's distance, earth mover's distance, and the share of pairs that were cut apart."""
    true, released = (
        csgraph.shortest_path(each.to_scipy(), unweighted=True) for each in (graph, release.output)
    )
    pairs = np.triu_indices(graph.node_count, 1)
    true, released = true[pairs], released[np.ix_(release.positions, release.positions)][pairs]
    joined = np.isfinite(released)
    return (
        np.abs(true - released)[joined].mean(),
        wasserstein_distance(true, released[joined]),
        1 - joined.mean(),
    )


def quality() -> None:
    plans = {
        "reachability, 2 hops": plan_release("reachability", hops=2, distortion=DISTORTION),
        "reachability, 3 hops": plan_release("reachability", hops=3, distortion=DISTORTION),
        "random": plan_release("random", distortion=DISTORTION),
    }
    rows = []
    for name in GRAPHS:
        graphs = [neighbourhood(name, 500, sample) for sample in range(SAMPLES)]
        for title, plan in plans.items():
            errors = [
                distance_errors(graph, draw_release(graph, plan, seed)) for seed, graph in enumerate(graphs)
            ]
            rows.append([name, title, *np.mean(errors, axis=0).tolist()])
    print_table(["graph", "method", "mean change", "earth mover's", "cut apart"], rows)


if __name__ == "__main__":
    quality() if sys.argv[1:] == ["quality"] else speed()
