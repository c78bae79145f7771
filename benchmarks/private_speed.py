"""The private detectors on com-dblp, beside igraph's Leiden. Unseeded, so the noise is the real thing.

python -m benchmarks.private_speed
"""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.datasets import load_graph
from coterie.cli.common import print_table
from coterie.extras import require
from coterie.graph import Floats
from coterie.privacy import plan_release
from coterie.privacy.release import draw_release

MOST_TIMES_LEIDEN = {"private-propagation": 3, "louvain-dp": 3, "mod-divisive": 15}


def timed(work: Callable[[], object]) -> Floats:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return np.array([time.perf_counter() - wall, time.process_time() - cpu])


def main() -> None:
    graph = load_graph("com-dblp")
    peer = require("igraph").Graph(graph.node_count, np.column_stack(graph.edges()))
    leiden = np.median([timed(partial(peer.community_leiden, "modularity")) for _ in range(3)], axis=0)
    rows = [["igraph Leiden", None, *leiden.tolist(), None, None, None]]
    for method, most in MOST_TIMES_LEIDEN.items():
        draw_release(load_graph("ca-astroph"), plan_release(method, epsilon=5.0))  # compiles
        for factor in (0.1, 0.5):
            plan = plan_release(method, epsilon=factor * math.log(graph.node_count))
            seconds = timed(partial(draw_release, graph, plan))
            rows.append([method, plan.epsilon, *seconds.tolist(), *(seconds / leiden).tolist(), most])
    print_table(["method", "epsilon", "seconds", "CPU seconds", "ratio", "CPU ratio", "target"], rows)


if __name__ == "__main__":
    main()
