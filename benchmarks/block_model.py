"""Quality, not timed: `sbm` on a planted partition, and how the share moved each round affects convergence."""

import numpy as np

import coterie
from benchmarks.datasets import load_graph
from coterie.analysis.detection.sbm import fit_blocks
from coterie.analysis.measures.agreement import nmi
from coterie.cli.common import print_table


def planted() -> None:
    rows = []
    for seed in range(5):
        graph, truth = coterie.generate(nodes=2000, edges=20_000, communities=20, p_in=0.7, seed=seed)
        rng = np.random.default_rng(seed)
        from_random = fit_blocks(graph, rng.permutation(2000) % 20, rng).labels
        found = coterie.detect(graph, "sbm", seed, communities=20)
        rows.append((seed, nmi(truth, found), nmi(truth, from_random)))
    print_table(("seed", "NMI of sbm", "from random blocks only"), rows)


def convergence() -> None:
    graph = load_graph("as-caida20071105")
    rows = []
    for share in (0.1, 1.0):
        rng = np.random.default_rng(0)
        fit = fit_blocks(
            graph, rng.permutation(graph.node_count) % 100, rng, share=share, sweeps=30, patience=0
        )
        by_sweep = np.array(fit.entropies[:: round(1 / share)])
        swing = np.abs(np.diff(by_sweep[-11:])).mean()
        rows.append((share, *(round(value) for value in (by_sweep[0], by_sweep[10], by_sweep[-1], swing))))
    header = ("share moved", "entropy at first", "after 10 sweeps", "at the end", "change a sweep, last 10")
    print_table(header, rows)


if __name__ == "__main__":
    planted()
    convergence()
