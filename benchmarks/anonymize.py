"""Timed: fkda against networkx's reader, its memory on com-dblp, and the cost of a whole release."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import networkx

from benchmarks.datasets import data_path, load_graph
from benchmarks.processes import coterie, measured
from coterie import generate
from coterie.cli.common import print_table
from coterie.graph import Graph
from coterie.privacy import plan_release
from coterie.privacy.release import draw_release
from coterie.privacy.report import render_report
from coterie.storage.releases import write_release

TRIAL_EDGES = {5: 2440, 10: 6311, 50: 47444}  # added to email-enron by a separate, rough implementation


def fkda_beside_reading() -> None:
    graph, path = load_graph("email-enron"), data_path("email-enron.edges.gz")
    reading = min(timeit.repeat(partial(networkx.read_edgelist, path), "gc.enable()", number=1, repeat=3))
    rows = []
    for k, trial in TRIAL_EDGES.items():
        for wiring in ("descending", "ascending", "random"):
            draw = partial(draw_release, graph, plan_release("fkda", k=k, wiring=wiring), 1)
            added = draw().output.edge_count - graph.edge_count
            seconds = min(timeit.repeat(draw, "gc.enable()", number=1, repeat=3))
            rows.append((wiring, k, added, added / trial, seconds, seconds / reading))
    print(f"fkda on email-enron, which networkx reads in {reading:.3f} s")
    print_table(("wiring", "k", "edges added", "over the trial's", "seconds", "over networkx's"), rows)


def fkda_memory(folder: Path) -> None:
    path = data_path("com-dblp.edges.gz")
    usage = measured(coterie("anonymize", path, "--method", "fkda", "-o", folder / "dblp"))
    print(f"\nfkda on com-dblp, the whole command: {usage.seconds:.1f} s, {usage.peak_bytes / 1e6:,.0f} MB\n")


def release_seconds(graph: Graph, folder: Path, repeat: int) -> list[float]:
    draw = partial(draw_release, graph, plan_release("blocks"))
    release = draw()
    steps = (draw, partial(write_release, release, graph, folder), partial(render_report, graph, release))
    return [min(timeit.repeat(step, number=1, repeat=repeat)) for step in steps]


def blocks_by_size(folder: Path) -> None:
    rows = []
    for nodes, repeat in ((100, 5), (5_000, 2), (50_000, 1)):
        graph, _ = generate(nodes=nodes, seed=1)
        rows.append((nodes, graph.edge_count, *release_seconds(graph, folder / str(nodes), repeat)))
    print("blocks on planted graphs, in seconds")
    print_table(("nodes", "edges", "draw", "write and check", "report"), rows)


if __name__ == "__main__":
    fkda_beside_reading()
    with tempfile.TemporaryDirectory() as scratch:
        fkda_memory(Path(scratch))
        blocks_by_size(Path(scratch))
