"""Quality and time of every detector: the table of results/detection.md.

python -m benchmarks.detectors [METHOD ...]

Each figure is one warm run with seed 0 and default options.
"""

import sys
import time

import numpy as np

import coterie
from benchmarks.datasets import load_graph, load_labels
from coterie.analysis.detection import DETECTORS, run_detector
from coterie.analysis.measures.agreement import nmi
from coterie.analysis.measures.quality import modularity
from coterie.graph import Graph, Ints


def measure(method: str, graph: Graph, truth: Ints) -> list[str]:
    """NMI, modularity, communities and seconds. Overlapping nodes count in their main community."""
    start = time.perf_counter()
    try:
        labels = run_detector(graph, method, np.random.default_rng(0), device="cpu").labels
    except coterie.CoterieError:
        return ["too large", "", "", ""]
    seconds = time.perf_counter() - start
    count = len(np.unique(labels))
    return [f"{nmi(labels, truth):.2f}", f"{modularity(graph, labels):.3f}", f"{count:,}", f"{seconds:.2g}"]


def main(named: list[str]) -> None:
    planted, truth = coterie.generate(nodes=2000, edges=20_000, communities=20, p_in=0.4, seed=0)
    print("| Method | football NMI | planted NMI | lastfm-asia NMI | modularity | communities | seconds |")
    print("|---|---|---|---|---|---|---|")
    for method in named or DETECTORS:
        # The first two graphs warm the kernels for the third, which is timed.
        football = measure(method, load_graph("football"), load_labels("football"))
        row = [f"`{method}`", football[0], measure(method, planted, truth.labels)[0]]
        row += measure(method, load_graph("lastfm-asia"), load_labels("lastfm-asia"))
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
