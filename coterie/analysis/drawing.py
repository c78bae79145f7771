"""A picture of a graph's communities."""

from __future__ import annotations

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.random import Generator

from coterie.analysis.layout import force_layout
from coterie.graph import Floats, Graph, Ints
from coterie.partition import Partition

_MOST_NODES = 20_000  # past this, a drawing of every node is slow to make and shows little
_MOST_EDGES = 50_000
_MOST_DISCS = 200
_GREY = "#b8b8b8"


def draw_communities(graph: Graph, partition: Partition, rng: Generator, method: str) -> Figure:
    """Every node in its community's colour or, for a large graph, a disc for each community.

    The communities must be numbered largest first, as `run_detector` leaves them.
    """
    figure = Figure(figsize=(9, 7), dpi=120, layout="constrained")
    axes = figure.add_subplot(aspect="equal", adjustable="datalim")
    axes.set_axis_off()
    sizes = np.bincount(partition.memberships()[1])
    draw = _draw_nodes if graph.node_count <= _MOST_NODES else _draw_discs
    key = draw(axes, graph, partition, rng)
    axes.set_title(f"The communities of {graph.node_count:,} nodes, by {method}\n{key}", size=11)
    names = [f"{community} ({size:,})" for community, size in enumerate(sizes[: len(_palette()) - 1])]
    if len(names) < len(sizes):
        names.append(f"{len(sizes) - len(names):,} more")
    if names:
        dots = [Line2D([], [], marker="o", linestyle="", color=colour) for colour in _palette()[: len(names)]]
        figure.legend(dots, names, loc="outside right center", frameon=False, title="community (nodes)")
    return figure


def _draw_nodes(axes: Axes, graph: Graph, partition: Partition, rng: Generator) -> str:
    positions = force_layout(graph, rng, labels=partition.labels)
    edges = np.column_stack(graph.edges())
    notes = []
    if len(edges) > _MOST_EDGES:
        notes.append(f"A random {_MOST_EDGES:,} of the {len(edges):,} edges are drawn.")
        edges = rng.choice(edges, _MOST_EDGES, replace=False)
    _draw_lines(axes, positions[edges], 0.6, float(np.clip(12 / np.sqrt(len(edges) + 1), 0.08, 0.6)))
    area = float(np.clip(8000 / (graph.node_count + 1), 4, 120))
    x, y = positions.T
    axes.scatter(x, y, area, _colours(partition.labels), linewidths=0)
    if partition.overlaps is not None and len(partition.overlaps):
        nodes, further = partition.overlaps.T
        rings = _colours(further).tolist()
        axes.scatter(x[nodes], y[nodes], area, "none", edgecolors=rings, linewidths=area**0.5 / 4)
        notes.append("A ring shows a further community.")
    return " ".join(notes)


def _draw_discs(axes: Axes, graph: Graph, partition: Partition, rng: Generator) -> str:
    sizes = np.bincount(partition.labels)[:_MOST_DISCS]
    ends = np.sort(partition.labels[np.column_stack(graph.edges())], axis=1)
    ends = ends[(ends[:, 0] != ends[:, 1]) & (ends[:, 1] < len(sizes))]
    between = np.zeros((len(sizes), len(sizes)))
    np.add.at(between, (ends[:, 0], ends[:, 1]), 1)
    between += between.T
    strongest = np.argsort(-between, axis=1)[:, :3]
    pairs = np.column_stack([np.repeat(np.arange(len(sizes)), strongest.shape[1]), strongest.ravel()])
    pairs = pairs[between[pairs[:, 0], pairs[:, 1]] > 0]
    positions = force_layout(Graph.from_edges(pairs[:, 0], pairs[:, 1], range(len(sizes))), rng)
    widths = 0.3 + 4 * between[pairs[:, 0], pairs[:, 1]] / max(between.max(), 1)
    _draw_lines(axes, positions[pairs], widths, 0.4)
    areas = 4 + 12_000 * sizes / sizes.sum()
    x, y = positions.T
    axes.scatter(x, y, areas, _colours(np.arange(len(sizes))), edgecolors="white")
    return f"A disc for each of the {len(sizes):,} largest, joined to the three with which it has most edges."


def _draw_lines(axes: Axes, segments: Floats, widths: Floats | float, opacity: float) -> None:
    many = len(segments) > 5_000  # as shapes, they would make an SVG or PDF file huge
    axes.add_collection(
        LineCollection(
            list(segments), colors="grey", linewidths=widths, alpha=opacity, zorder=0, rasterized=many
        )
    )


def _palette() -> Floats:
    """Strong colours, then pale ones, and last the grey of all smaller communities."""
    paired = matplotlib.colormaps["tab20"]([*range(0, 14, 2), 16, 18, *range(1, 14, 2), 17, 19])
    return np.vstack([paired, matplotlib.colors.to_rgba(_GREY)])


def _colours(communities: Ints) -> Floats:
    palette = _palette()
    return palette[np.minimum(communities, len(palette) - 1)]
