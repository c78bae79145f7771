"""Modularity and average F1 of the differentially private methods. Not timed; about 15 minutes of CPU.

    python -m benchmarks.private_quality [GRAPH ...] [--results FILE] [--plot FILE]

Each finished run is appended to the results file, and is not repeated on the next start.
"""

import argparse
import itertools
import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from benchmarks.datasets import load_graph
from coterie.analysis.detection.leiden import louvain
from coterie.analysis.measures.agreement import average_f1
from coterie.analysis.measures.quality import modularity
from coterie.cli.common import print_table
from coterie.graph import Floats, Graph, Ints
from coterie.privacy import plan_release
from coterie.privacy.differential import PRIVATE_DETECTORS
from coterie.privacy.release import draw_release

GRAPHS = ("as20000102", "lastfm-asia", "ca-astroph", "com-dblp")
FACTORS = (0.1, 0.2, 0.3, 0.4, 0.5)
RUNS = 5
OURS, PLAIN = "private-propagation", "edge-flip (plain)"
METHODS = (*PRIVATE_DETECTORS, "edge-flip", "top-m", "degree-series", PLAIN)
MEASURES = ("modularity", "average F1")
MOST_PLAIN_FLIPS = 4_000_000


def measure(graph: Graph, reference: Ints, method: str, epsilon: float, seed: int) -> list[float]:
    """Modularity on the true graph, and F1 against its Louvain communities, as in the paper."""
    if method != PLAIN:
        plan = plan_release(method, epsilon=epsilon)
    elif math.comb(graph.node_count, 2) / (1 + math.exp(epsilon)) <= MOST_PLAIN_FLIPS:
        plan = plan_release("edge-flip", epsilon=epsilon, flipping="plain")
    else:
        return [math.nan, math.nan]
    release = draw_release(graph, plan, seed)
    found = release.output
    if isinstance(found, Graph):
        found = louvain(found, np.random.default_rng(seed))
    labels = found.labels[release.positions]
    return [modularity(graph, labels), average_f1(labels, reference)]


def collect(names: Sequence[str], path: Path) -> Floats:
    """Means, indexed by graph, method, epsilon and measure."""
    lines = path.read_text().splitlines() if path.exists() else []
    done = {tuple(key): values for key, values in map(json.loads, lines)}
    for name in names:
        graph = load_graph(name)
        reference = louvain(graph, np.random.default_rng(0)).labels
        for seed, method, factor in itertools.product(range(RUNS), METHODS, FACTORS):
            key = (name, method, factor, seed)
            if key not in done:
                done[key] = measure(graph, reference, method, factor * math.log(graph.node_count), seed)
                with path.open("a") as file:
                    print(json.dumps([key, done[key]]), file=file)
    values = [done[key] for key in itertools.product(names, METHODS, FACTORS, range(RUNS))]
    return np.reshape(values, (len(names), len(METHODS), len(FACTORS), RUNS, -1)).mean(axis=3)


def report(names: Sequence[str], means: Floats) -> None:
    def show(title: str, rows: Iterable[tuple[str, Floats]]) -> None:
        lines = (
            [name, *(None if math.isnan(value) else value for value in row.tolist())] for name, row in rows
        )
        print_table([title, *(f"{factor} ln n" for factor in FACTORS)], lines)
        print()

    for index, title in enumerate(MEASURES):
        scores = means[..., index]
        for name, table in zip(names, scores, strict=True):
            show(f"{name}: {title}", zip(METHODS, table, strict=True))
        ours = scores[:, METHODS.index(OURS)].mean(axis=0)
        best = np.nanmax(np.delete(scores, METHODS.index(OURS), axis=1), axis=1).mean(axis=0)
        rows = {OURS: ours, "the paper's best on each graph": best, "ratio": ours / best}
        show(f"mean {title}", rows.items())


def plot(names: Sequence[str], means: Floats, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3 * len(names), 6), layout="constrained")
    axes = figure.subplots(2, len(names), sharex=True, sharey="row", squeeze=False)
    for column, name in enumerate(names):
        for row, title in enumerate(MEASURES):
            for method, scores in zip(METHODS, means[column, ..., row], strict=True):
                axes[row, column].plot(FACTORS, scores, ".-", label=method, lw=2.5 if method == OURS else 1.2)
            axes[row, 0].set_ylabel(title)
            axes[row, column].grid(alpha=0.3)
        axes[0, column].set_title(name)
        axes[1, column].set_xlabel("epsilon / ln n")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("graphs", nargs="*", default=GRAPHS)
    parser.add_argument("--results", type=Path, default=Path("build/private-quality.jsonl"))
    parser.add_argument("--plot", type=Path, default=Path("build/private-quality.png"))
    arguments = parser.parse_args()
    for path in (arguments.results, arguments.plot):
        path.parent.mkdir(parents=True, exist_ok=True)
    means = collect(arguments.graphs, arguments.results)
    report(arguments.graphs, means)
    plot(arguments.graphs, means, arguments.plot)


if __name__ == "__main__":
    main()
