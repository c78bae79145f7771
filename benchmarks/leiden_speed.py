"""Leiden beside an earlier revision's, on a quiet machine and with one of two cores busy.

python -m benchmarks.leiden_speed REVISION [GRAPH ...]

Warm, from a loaded graph to the labels. Times are medians over seeds, and modularity is the mean. The two take
turns, so that a slow spell of the machine weighs alike on both.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.datasets import load_graph
from benchmarks.processes import source_of
from coterie.cli.common import print_table

ARCS_TIMED, TURNS = 15_000_000, 8  # the first sets the number of seeds in a turn

TIMER = """
import json, sys, time, numpy as np
from coterie.analysis.detection.leiden import leiden
from coterie.analysis.measures.quality import modularity
from coterie.graph import Graph

saved = np.load(sys.argv[1])
graph, times, found = Graph(saved["indptr"], saved["indices"], range(len(saved["indptr"]) - 1)), [], []
for seed in [0, *range(int(sys.argv[2]), int(sys.argv[3]))]:
    began = time.perf_counter()
    found.append(leiden(graph, np.random.default_rng(seed)).labels)
    times.append(time.perf_counter() - began)
print(json.dumps([times[1:], [float(modularity(graph, labels)) for labels in found[1:]]]))
"""


def timed(saved: Path, seeds: range, environment: dict[str, str], threads: int) -> np.ndarray:
    """Each seed's seconds, and each seed's modularity."""
    command = [sys.executable, "-P", "-c", TIMER, str(saved), str(seeds.start), str(seeds.stop)]
    return np.array(
        json.loads(subprocess.check_output(command, env=environment | {"NUMBA_NUM_THREADS": str(threads)}))
    )


def in_turns(saved: Path, seeds: int, turns: int, rivals: list[tuple[dict[str, str], int]]) -> np.ndarray:
    """The same for each of `rivals`, which are environments with a number of threads."""
    ranges = (range(turn * seeds, (turn + 1) * seeds) for turn in range(turns))
    return np.concatenate([[timed(saved, some, *rival) for rival in rivals] for some in ranges], axis=2)


@contextmanager
def one_core_busy() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as spinner:
        try:
            yield
        finally:
            spinner.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("graphs", nargs="*", default=["blogcatalog", "fb-neworleans", "com-dblp"])
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        saved, here = Path(folder, "graph.npz"), os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
        versions = {options.revision: source_of(options.revision, Path(folder)), "now": here}
        for name in options.graphs:
            graph = load_graph(name)
            np.savez(saved, indptr=graph.indptr, indices=graph.indices)
            seeds = max(3, ARCS_TIMED // len(graph.indices))
            quiet = in_turns(saved, seeds, TURNS, [(environment, 2) for environment in versions.values()])
            for (version, environment), (times, scores) in zip(versions.items(), quiet, strict=True):
                with one_core_busy():
                    crowded = in_turns(saved, seeds // 2, 3, [(environment, 2), (environment, 1)])
                two, (busy, one) = 1000 * np.median(times), 1000 * np.median(crowded[:, 0], axis=1)
                faster = np.median(quiet[0, 0]) / np.median(times)
                quality = f"{scores.mean():.4f} ± {scores.std() / len(scores) ** 0.5:.4f}"
                rows.append((f"{name}, {version}", two, faster, quality, busy, one, busy / one))
    print_table(["", "ms", "times as fast", "modularity", "busy: ms", "on one thread", "ratio"], rows)


if __name__ == "__main__":
    main()
