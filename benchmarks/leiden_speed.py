"""Leiden beside an earlier revision's, on a quiet machine and with one of two cores busy.

python -m benchmarks.leiden_speed REVISION [GRAPH ...]

Warm, from a loaded graph to the labels. Times are medians over seeds, and modularity is the mean.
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

ARCS_TIMED = 60_000_000  # sets the number of seeds

TIMER = """
import json, sys, time, numpy as np
from coterie.analysis.detection.leiden import leiden
from coterie.analysis.measures.quality import modularity
from coterie.graph import Graph

saved = np.load(sys.argv[1])
graph, times, found = Graph(saved["indptr"], saved["indices"], range(len(saved["indptr"]) - 1)), [], []
for seed in range(int(sys.argv[2]) + 1):
    began = time.perf_counter()
    found.append(leiden(graph, np.random.default_rng(seed)).labels)
    times.append(time.perf_counter() - began)
print(json.dumps([times[1:], [float(modularity(graph, labels)) for labels in found[1:]]]))
"""


def timed(saved: Path, seeds: int, environment: dict[str, str], threads: int) -> tuple[float, np.ndarray]:
    """Milliseconds, and each seed's modularity."""
    command = [sys.executable, "-P", "-c", TIMER, str(saved), str(seeds)]
    output = subprocess.check_output(command, env=environment | {"NUMBA_NUM_THREADS": str(threads)})
    times, scores = json.loads(output)
    return 1000 * float(np.median(times)), np.array(scores)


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
            seeds, quiet = max(5, ARCS_TIMED // len(graph.indices)), []
            for version, environment in versions.items():
                two, scores = timed(saved, seeds, environment, 2)
                with one_core_busy():
                    busy, one = (timed(saved, seeds // 3, environment, threads)[0] for threads in (2, 1))
                quiet.append(two)
                quality = f"{scores.mean():.4f} ± {scores.std() / seeds**0.5:.4f}"
                rows.append((f"{name}, {version}", two, quiet[0] / two, quality, busy, one, busy / one))
    print_table(["", "ms", "times as fast", "modularity", "busy: ms", "on one thread", "ratio"], rows)


if __name__ == "__main__":
    main()
