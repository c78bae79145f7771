"""The small SVG pictures with which graphs, partitions and communities show themselves in a notebook."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

import numpy as np

from coterie.files.drawings import community_colour
from coterie.graph import Floats, Graph, Ints
from coterie.partition import Partition
from coterie.understanding.drawings import laid_out

MOST_NODES = 2_000  # so that showing a result takes about a second, and the notebook stays small
MOST_EDGES = 6_000
_MOST_NAMES = 40
_MOST_BARS = 20
_WIDTH, _HEIGHT, _MARGIN = 640, 440, 30


def sketch_graph(graph: Graph, groups: Ints | None = None, title: str | None = None) -> str:
    """Nodes are sized by degree and coloured by `groups`. Of a large graph, the best connected are drawn."""
    title = title or f"{graph.node_count:,} nodes, {graph.edge_count:,} edges"
    groups = np.zeros(graph.node_count, np.int64) if groups is None else groups
    chosen = np.argsort(-graph.degrees, kind="stable")[:MOST_NODES]
    drawn, groups, degrees = graph.subgraph(chosen), groups[chosen], graph.degrees[chosen]
    edges = np.random.default_rng(0).permutation(np.column_stack(drawn.edges()))[:MOST_EDGES]
    if len(chosen) < graph.node_count:
        title += f". Drawn: the {len(chosen):,} best connected nodes"
    elif len(edges) < graph.edge_count:
        title += f". Drawn: {len(edges):,} of the edges"
    points = _fitted(laid_out(drawn, groups))
    radii = np.clip(70 / np.sqrt(len(chosen) + 1), 2.5, 9) * (0.4 + np.sqrt(degrees / degrees.max(initial=1)))
    lines = "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*ends) for ends in points[edges].reshape(-1, 4))
    dots = [
        f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius:.1f}" fill="rgb{community_colour(group)}">'
        f"<title>{_text(name)}</title></circle>"
        for (x, y), radius, group, name in zip(points, radii, groups.tolist(), drawn.node_labels, strict=True)
    ]
    width = min(1.0, 12 / np.sqrt(len(edges) + 1))
    return _picture(
        title,
        _HEIGHT,
        f'<path d="{lines}" stroke="#999" stroke-width="{width:.2f}" fill="none"/>'
        f'<g stroke="white" stroke-width="0.5">{"".join(reversed(dots))}</g>'
        '<g text-anchor="middle" stroke="white" stroke-width="2.5" paint-order="stroke">'
        f"{''.join(_names(drawn.node_labels, points, radii))}</g>",
    )


def sketch_partition(partition: Partition) -> str:
    """Its graph in colour or, if it has none, the sizes of its largest communities."""
    title = f"{len(partition.ids):,} nodes, {partition.community_count:,} communities"
    if partition.graph is not None:
        return sketch_graph(partition.graph, partition.labels, title)
    communities, sizes = np.unique(partition.memberships()[1], return_counts=True)
    bars = []
    for row, at in enumerate(np.argsort(-sizes, kind="stable")[:_MOST_BARS].tolist()):
        top, length = _MARGIN + 18 * row, (_WIDTH - 140) * sizes[at] / sizes.max()
        colour = community_colour(int(communities[at]))
        bars.append(
            f'<text x="54" y="{top + 11}" text-anchor="end">{communities[at]}</text>'
            f'<rect x="60" y="{top}" width="{length:.0f}" height="14" fill="rgb{colour}"/>'
            f'<text x="{length + 66:.0f}" y="{top + 11}">{sizes[at]:,}</text>'
        )
    return _picture(f"{title}. The sizes of the largest:", _MARGIN + 18 * len(bars) + 6, "".join(bars))


def _fitted(positions: Floats) -> Floats:
    if not len(positions):
        return positions
    low, high, size = positions.min(axis=0), positions.max(axis=0), np.array([_WIDTH, _HEIGHT])
    scale = ((size - 2.5 * _MARGIN) / np.maximum(high - low, 1)).min()
    fitted: Floats = (positions - (low + high) / 2) * scale + size / 2
    return fitted


def _names(names: list[str], points: Floats, radii: Floats) -> Iterator[str]:
    """The first names, as far as they fit without touching."""
    boxes: list[tuple[float, float, float]] = []
    for name, (x, y), radius in zip(names[:_MOST_NAMES], points, radii, strict=False):
        half, y = 3.2 * len(name[:24]) + 2, y + radius + 9
        if all(abs(x - other_x) > half + other or abs(y - other_y) > 12 for other_x, other_y, other in boxes):
            boxes.append((x, y, half))
            yield f'<text x="{x:.0f}" y="{y:.0f}">{_text(name[:24])}</text>'


def _picture(title: str, height: int, content: str) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" viewBox="0 0 {_WIDTH} {height}"'
        ' font-family="sans-serif" font-size="11" fill="#222" class="tex2jax_ignore mathjax_ignore">'
        f'<rect width="100%" height="100%" fill="white"/>{content}'
        f'<text x="8" y="17" font-size="13">{_text(title)}</text></svg>'
    )


def _text(text: str) -> str:
    return escape("".join(letter if letter.isprintable() else " " for letter in text))
