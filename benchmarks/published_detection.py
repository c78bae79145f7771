"""Our detectors beside the figures of the theses that describe them. Nothing is timed.

python -m benchmarks.published_detection [layout] [karate] [table-b5]
"""

import sys

import numpy as np

import coterie
from benchmarks.datasets import load_graph, load_labels
from coterie.analysis.measures.agreement import f_same, jaccard
from coterie.analysis.measures.quality import modularity
from coterie.cli.common import print_table

RUNS = 10
SPINGLASS_RUNS = 2  # each takes half a minute
# Song 2014, table 4.1.
LAYOUT_MODULARITY = {"karate": 0.417, "football": 0.602, "email-urv": 0.543}
# van Kester 2011, table B-5, 2,000 nodes: modularity, f_same and Jaccard, by P_in and method.
TABLE_B5 = {
    0.3: {
        "fast-greedy": (0.198, 0.300, 0.061),
        "label-propagation": (0, 0.525, 0.050),
        "spinglass": (0.259, 0.661, 0.309),
    },
    0.5: {
        "fast-greedy": (0.326, 0.545, 0.173),
        "label-propagation": (0.310, 0.744, 0.449),
        "spinglass": (0.447, 0.989, 0.959),
    },
    0.7: {
        "fast-greedy": (0.562, 0.684, 0.344),
        "label-propagation": (0.649, 0.996, 0.989),
        "spinglass": (0.645, 0.996, 0.983),
    },
}


def layout() -> None:
    rows = []
    for name, published in LAYOUT_MODULARITY.items():
        graph = load_graph(name)
        found = [modularity(graph, coterie.detect(graph, "fr-kmeans", seed)) for seed in range(RUNS)]
        rows.append([name, published, float(np.mean(found)), min(found), max(found)])
    print_table(["fr-kmeans", "published", "mean", "least", "most"], rows)


def karate() -> None:
    graph, factions = load_graph("karate"), load_labels("karate")
    rows = []
    for method in ("fcd", "lcf", "closeness"):
        found = [coterie.detect(graph, method, seed) for seed in range(RUNS)]
        with_two = sum(partition.community_count == 2 for partition in found)
        right = [round(f_same(partition.labels, factions) * graph.node_count) for partition in found]
        rows.append([method, f"{with_two} of {RUNS}", f"{min(right)} to {max(right)}"])
    print_table(["karate", "runs with two communities", "of 34 members, in their faction"], rows)


def table_b5() -> None:
    rows = []
    for p_in, methods in TABLE_B5.items():
        networks = [
            coterie.generate(nodes=2000, edges=20_000, communities=20, p_in=p_in, slots=22, seed=seed)
            for seed in range(RUNS)
        ]
        for method, published in methods.items():
            scores = []
            for seed, (graph, truth) in enumerate(
                networks[: SPINGLASS_RUNS if method == "spinglass" else RUNS]
            ):
                found = coterie.detect(graph, method, seed)
                scores.append([modularity(graph, found), f_same(found, truth), jaccard(found, truth)])
            pairs = zip(np.mean(scores, axis=0), published, strict=True)
            rows.append([str(p_in), method, *(f"{ours:.3f} ({theirs:.3f})" for ours, theirs in pairs)])
    print_table(["P_in", "method", "modularity (published)", "f_same", "Jaccard"], rows)


if __name__ == "__main__":
    parts = {"layout": layout, "karate": karate, "table-b5": table_b5}
    for part in sys.argv[1:] or parts:
        parts[part]()
        print(flush=True)
