"""The scoreboard for all seals of a long crawl: quality only, nothing timed.

python -m benchmarks.sealing [board|robust|random|plot] [--graphs NAME ...] [--starts N]
"""

import argparse
from typing import Any

import numpy as np

import coterie
from benchmarks.sealing_graphs import MAIN, REAL, graph_and_truth, rewired
from coterie.cli.common import print_table
from coterie.simulation.replay import Conditions, crawl
from coterie.simulation.replay_scores import Scores, customary_budget, random_starts

SEED = 1
HARDSHIPS = {
    "32 in flight": {"concurrency": 32},
    "noisy, private": {"degree_noise": 0.1, "private": 0.05},
    "looked up, up to 3x": {"degree_noise": 2.0, "hide_degrees": True},
}


def scores(name: str, starts: int, strategy: str = "focus", **conditions: Any) -> Scores:
    graph, truth = graph_and_truth(name)
    budget = customary_budget(graph.node_count)
    result = coterie.replay(
        graph, truth=truth, strategy=strategy, starts=starts, budget=budget, seed=SEED, **conditions
    )
    return result.strategies[strategy]


def board(name: str, starts: int) -> dict[str, float]:
    focus = scores(name, starts)
    return {
        "F1": focus.f1,
        "purity": focus.purity,
        "share": focus.share,
        "whole share": focus.whole_share,
        "of mutual": scores(name, starts, "mutual").whole_share,
    }


def robust(name: str, starts: int) -> dict[str, float]:
    row = {}
    for hardship, conditions in HARDSHIPS.items():
        result = scores(name, starts, **conditions)
        row |= {f"{hardship}: F1": result.f1, f"share ({len(row) // 2 + 1})": result.share}
    return row


def random(name: str, starts: int) -> dict[str, float]:
    """The most communities that a start's crawl sealed. It goes to the end, so it uses a fifth of the starts."""
    graph, rng = rewired(graph_and_truth(name)[0]), np.random.default_rng(SEED)
    nodes = random_starts(graph, max(1, starts // 5), rng)
    return {
        "sealed": max(
            len(crawl(graph, start, "focus", graph.node_count, Conditions(), rng).sealed) for start in nodes
        )
    }


def main() -> None:
    tables = {table.__name__: table for table in (board, robust, random)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", default="board", choices=[*tables, "plot"])
    parser.add_argument("--graphs", nargs="+", default=MAIN)
    parser.add_argument("--starts", type=int, default=10)
    arguments = parser.parse_args()
    if arguments.table == "plot":
        graph, truth = graph_and_truth("planted-0.4")
        coterie.replay(graph, truth=truth, starts=3, budget=5000, seed=SEED, plot="docs/images/sealing.png")
        return
    rows = {name: tables[arguments.table](name, arguments.starts) for name in arguments.graphs}
    header = list(rows[arguments.graphs[0]])
    for label, names in (("mean of the five real", REAL), ("mean of all", arguments.graphs)):
        if set(names) <= set(rows):
            rows[label] = {column: np.mean([rows[name][column] for name in names]) for column in header}
    print_table(["graph", *header], [[name, *row.values()] for name, row in rows.items()])


if __name__ == "__main__":
    main()
