"""The sealing scoreboard: quality only, nothing timed.

python -m benchmarks.sealing [board|robust|random|own|plot] [--graphs NAME ...] [--starts N]
"""

import argparse
from typing import Any

import numpy as np

import coterie
from benchmarks.sealing_graphs import MAIN, REAL, graph_and_truth, rewired
from coterie.cli.common import print_table
from coterie.graph import Graph
from coterie.simulation.replay import Conditions, crawl
from coterie.simulation.replay_scores import Scores, Truth, customary_budget, random_starts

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
    """Crawls to the end, so it uses a fifth of the starts."""
    graph, rng = rewired(graph_and_truth(name)[0]), np.random.default_rng(SEED)
    shares = []
    for start in random_starts(graph, max(1, starts // 5), rng):
        done = crawl(graph, start, "focus", graph.node_count, Conditions(), rng)
        sizes = np.array([len(members) for members in done.sealed]) / len(done.order)
        shares.append((sizes[: len(sizes) - done.settled].sum(), sizes.sum()))
    return dict(zip(("sealed before the end", "after settling"), np.mean(shares, axis=0), strict=True))


def own(name: str, starts: int) -> dict[str, float]:
    """F1 against the start's own community (0 if none was found), and accounts read.

    A peer is charged for the members that it returns, which is the least it can have read.
    """
    import networkit

    (graph, partition), rng = graph_and_truth(name), np.random.default_rng(SEED)
    truth, peer_graph = Truth(partition), _to_networkit(graph)
    peers = {
        "LFMLocal": networkit.scd.LFMLocal(peer_graph),
        "TCE": networkit.scd.TCE(peer_graph),
        "GCE": networkit.scd.GCE(peer_graph, "M"),
        "PageRankNibble": networkit.scd.PageRankNibble(peer_graph, 0.1, 1e-4),
    }
    results = {method: [] for method in ("focus", *peers)}
    for start in random_starts(graph, starts, rng).tolist():
        done = crawl(graph, start, "focus", graph.node_count, Conditions(), rng, until_sealed=True)
        found = {method: list(peer.expandOneCommunity(start)) for method, peer in peers.items()}
        found["focus"] = next((members for members in done.sealed if start in members), [])
        (community,) = truth.of(np.array([start]))
        for method, members in found.items():
            common = np.count_nonzero(truth.of(np.array(members, int)) == community)
            read = len(done.order if method == "focus" else members)
            results[method].append((2 * common / (len(members) + truth.sizes[community]), read))
    row = {}
    for method, pairs in results.items():
        f1, read = np.mean(pairs, axis=0)
        row |= {method: f1, f"read ({len(row) // 2 + 1})": round(read)}
    return row


def _to_networkit(graph: Graph) -> Any:
    import networkit

    networkit.setSeed(SEED, False)
    result = networkit.Graph(graph.node_count)
    for source, target in np.column_stack(graph.edges()).tolist():
        result.addEdge(source, target)
    return result


def main() -> None:
    tables = {table.__name__: table for table in (board, robust, random, own)}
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
