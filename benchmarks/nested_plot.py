"""The README's figure: what a crawl from one start has fetched, and the start's levels in it."""

import random

import igraph
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from benchmarks.nested import budget_for, f1, starts_and_communities
from benchmarks.sealing_graphs import graph_and_truth
from coterie.simulation.replay import Conditions, crawl

GRAPH = "lastfm-asia"


def plot(path: str) -> None:
    """Of the scoreboard's ten starts, the one whose F1 is the median."""
    graph, truth = graph_and_truth(GRAPH)
    runs = []
    for start, community in starts_and_communities(graph, truth.labels, 10):
        done = crawl(graph, start, "focus", budget_for(community), Conditions(), np.random.default_rng(start))
        levels = [
            (members, at) for members, at in zip(done.sealed, done.sealed_at, strict=True) if start in members
        ]
        runs.append((max((f1(members, community) for members, _ in levels), default=0), done.order, levels))
    _, order, levels = sorted(runs, key=lambda run: run[0])[len(runs) // 2]
    order = order[: levels[-1][1]]
    ties = np.column_stack(graph.to_scipy()[order][:, order].nonzero())
    ties = ties[ties[:, 0] < ties[:, 1]]
    random.seed(0)
    places = np.array(igraph.Graph(len(order), ties).layout_fruchterman_reingold(grid=False).coords)
    shown = [levels[place] for place in sorted({0, len(levels) // 2, len(levels) - 1})]
    figure = Figure(figsize=(3.7 * len(shown), 3.6), layout="constrained")
    for axes, (members, at) in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        axes.add_collection(LineCollection(places[ties[ties[:, 1] < at]], color="#00000018", linewidth=0.4))
        colours = np.where(np.isin(order[:at], members), "#0072b2", "#bbbbbb")
        axes.scatter(*places[:at].T, c=colours, s=7, linewidths=0, zorder=2)
        axes.scatter(*places[0], c="#e69f00", s=60, edgecolors="black", zorder=3)
        axes.set(title=f"{len(members):,} sealed, after {at:,} fetched")
        axes.set(xlim=np.percentile(places[:, 0], [0, 100]), ylim=np.percentile(places[:, 1], [0, 100]))
        axes.set_axis_off()
    figure.savefig(path, dpi=110)
