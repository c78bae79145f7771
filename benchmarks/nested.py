"""The scoreboard for one start's own community, at every level: quality only, nothing timed.

python -m benchmarks.nested [alone|surrounded|hardships|bluesky|planted|plot] [--graphs NAME ...] [--starts N]
"""

import argparse
import asyncio
import functools
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import coterie
from benchmarks import networks
from benchmarks.background import surrounded
from benchmarks.nested_graphs import HELD_OUT, TUNED_ON, TWO_SCALES, circles_in_communities
from benchmarks.nested_peers import adjusted_pagerank, mutual_then_leiden
from benchmarks.sealing_graphs import SYNTHETIC, graph_and_truth
from coterie.cli.common import print_table
from coterie.graph import Graph, Ints
from coterie.simulation.replay import Conditions, crawl
from coterie.simulation.replay_scores import random_starts

SEED = 3  # no start was tuned on
LEAST_DEGREE, LEAST_BUDGET = 10, 300
HARDSHIPS = {
    "one at a time": Conditions(),
    "32 in flight": Conditions(concurrency=32),
    "looked up, up to 3x": Conditions(degree_noise=2.0, hide_degrees=True),
}
Row = dict[str, float]


def f1(found: Ints, true: Ints) -> float:
    return 2 * len(np.intersect1d(found, true)) / (len(found) + len(true))


def best_f1(levels: list[Ints], true: Ints) -> float:
    return max((f1(level, true) for level in levels), default=0.0)


def budget_for(community: Ints) -> int:
    return max(LEAST_BUDGET, 3 * len(community))


def levels_of(graph: Graph, start: int, budget: int, conditions: Conditions | None = None) -> list[Ints]:
    done = crawl(graph, start, "focus", budget, conditions or Conditions(), np.random.default_rng(start))
    return [members for members in done.sealed if start in members]


def starts_and_communities(graph: Graph, labels: Ints, count: int) -> list[tuple[int, Ints]]:
    nodes = random_starts(graph, graph.node_count, np.random.default_rng(SEED))
    nodes = nodes[(graph.degrees[nodes] >= LEAST_DEGREE) & (np.bincount(labels)[labels[nodes]] > 1)]
    return [(start, np.flatnonzero(labels == labels[start])) for start in nodes[:count].tolist()]


def agreement(graph: Graph, start: int, levels: list[Ints]) -> float:
    """The mean over the levels, of how well a crawl from another member finds each again."""
    rng, scores = np.random.default_rng(start), []
    for level in levels:
        others = level[(graph.degrees[level] >= LEAST_DEGREE) & (level != start)]
        if len(others):
            scores.append(best_f1(levels_of(graph, int(rng.choice(others)), budget_for(level)), level))
    return float(np.mean(scores)) if scores else np.nan


def own(name: str, starts: int, surround: Callable[[Graph], Graph]) -> Row:
    real, truth = graph_and_truth(name)
    graph, rows = surround(real), []
    for start, community in starts_and_communities(real, truth.labels, starts):
        budget = budget_for(community)
        levels = levels_of(graph, start, budget)
        rows.append(
            {
                "F1": best_f1(levels, community),
                "no level": not levels,
                "agreement": agreement(graph, start, levels),
                "levels": len(levels),
                "aPPR": f1(adjusted_pagerank(graph, start, budget), community),
                "mutual, Leiden": f1(mutual_then_leiden(graph, start, budget), community),
            }
        )
    return means(rows)


def hardships(name: str, starts: int) -> Row:
    graph, truth = graph_and_truth(name)
    return means(
        [
            {
                hardship: best_f1(levels_of(graph, start, budget_for(community), conditions), community)
                for hardship, conditions in HARDSHIPS.items()
            }
            for start, community in starts_and_communities(graph, truth.labels, starts)
        ]
    )


def bluesky(name: str, starts: int) -> Row:
    """The daemon against the simulated Bluesky, which has one one-way follow for each tie, beside a replay."""
    graph, truth = graph_and_truth(name)

    async def both() -> list[Row]:
        async with coterie.simulate(graph, seed=SEED, dialect="bluesky", one_way=1) as server:
            nodes = {server.account_id(id_): node for node, id_ in enumerate(graph.ids)}
            rows = []
            for start, community in starts_and_communities(graph, truth.labels, starts):
                with tempfile.TemporaryDirectory() as folder:
                    db, budget = Path(folder, "crawl.db"), budget_for(community)
                    await networks.crawl(server, "bluesky", graph.ids[start], db, budget=budget)
                    levels = [level for level in networks.sealed_communities(db, nodes) if start in level]
                replayed = levels_of(graph, start, budget)
                rows.append({"replayed": best_f1(replayed, community), "Bluesky": best_f1(levels, community)})
            return rows

    return means(asyncio.run(both()))


def planted(name: str, starts: int) -> Row:
    if name in TWO_SCALES:
        graph, circles, labels = circles_in_communities(*TWO_SCALES[name])
    else:
        graph, truth = graph_and_truth(name)
        circles = labels = truth.labels
    rows = []
    for start, community in starts_and_communities(graph, labels, starts):
        levels = levels_of(graph, start, budget_for(community))
        circle = best_f1(levels, np.flatnonzero(circles == circles[start]))
        rows.append(
            {
                "circle's F1": circle,
                "community's F1": best_f1(levels, community),
                "one level": len(levels) == 1,
                "levels": len(levels),
            }
        )
    return means(rows)


def means(rows: list[Row]) -> Row:
    return {column: float(np.nanmean([row[column] for row in rows])) for column in rows[0]}


def _alone(graph: Graph) -> Graph:
    return graph


def main() -> None:
    tables = {
        "alone": functools.partial(own, surround=_alone),
        "surrounded": functools.partial(own, surround=surrounded),
        "hardships": hardships,
        "bluesky": bluesky,
        "planted": planted,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", default="alone", choices=[*tables, "plot"])
    parser.add_argument("--graphs", nargs="+")
    parser.add_argument("--starts", type=int, default=10)
    arguments = parser.parse_args()
    if arguments.table == "plot":
        from benchmarks.nested_plot import plot

        plot("docs/images/levels.png")
        return
    names = arguments.graphs or (
        (*TWO_SCALES, *SYNTHETIC) if arguments.table == "planted" else (*HELD_OUT, *TUNED_ON)
    )
    with ProcessPoolExecutor(2) as pool:
        rows = dict(
            zip(names, pool.map(tables[arguments.table], names, [arguments.starts] * len(names)), strict=True)
        )
    for label, some in (("held out", HELD_OUT), ("tuned on", TUNED_ON), ("all nine", HELD_OUT + TUNED_ON)):
        if set(some) <= set(names):
            rows[f"mean, {label}"] = means([rows[name] for name in some])
    print_table(["graph", *rows[names[0]]], [[name, *row.values()] for name, row in rows.items()])


if __name__ == "__main__":
    main()
