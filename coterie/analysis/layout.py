"""Fruchterman and Reingold's force-directed layout, in O(edges + nodes log nodes) a step.

Edges pull with the square of their length, and all nodes push each other with the inverse of their distance.
A quadtree lets a distant group push as one body (Barnes and Hut).
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from coterie.graph import Floats, Graph, Ints
from coterie.jit import kernel

_DEPTH = 15  # of the quadtree, whose smallest cells may hold several nodes
_OPENING = 1.0  # a cell pushes as one body from this many of its widths away
_PULL_BETWEEN = 0.02
_ROOMY_PULL, _ROOMY_PULL_BETWEEN = 0.03, 0.15
_GRAVITY = 0.02  # keeps components from drifting apart for ever


def force_layout(
    graph: Graph, rng: Generator, *, iterations: int = 300, labels: Ints | None = None, roomy: bool = False
) -> Floats:
    """Positions, nodes by 2, around the origin. An edge alone would come to rest at length 1.

    With `labels`, edges between communities pull less, so that a drawing shows the communities apart.
    In a `roomy` layout a node's edges share one weak pull, so that dense groups spread out and their nodes show.
    """
    size = graph.node_count
    if size < 2:
        return np.zeros((size, 2))
    pulls = np.ones(len(graph.indices))
    if labels is not None:
        between = np.repeat(labels, graph.degrees) != labels[graph.indices]
        pulls[between] = _ROOMY_PULL_BETWEEN if roomy else _PULL_BETWEEN
    if roomy:
        pulls *= _ROOMY_PULL / np.sqrt(
            size * np.repeat(graph.degrees, graph.degrees) * graph.degrees[graph.indices]
        )
    positions = (rng.random((size, 2)) - 0.5) * np.sqrt(size)
    # Each step is as long as the temperature allows, so the early ones untangle and the late ones settle.
    for temperature in np.geomspace(np.sqrt(size) / 2, 0.02, iterations):
        forces = repulsion(positions)
        _pull_and_move(graph.indptr, graph.indices, pulls, positions, forces, temperature)
    return _reined_in(positions - positions.mean(axis=0))


def repulsion(positions: Floats) -> Floats:
    """The push of all other nodes on each."""
    size = len(positions)
    shifted = positions - positions.min()
    width = max(float(shifted.max()), 1e-9)
    codes = np.empty(size, np.int64)
    _z_order(shifted * ((2**_DEPTH - 1) / width), codes)
    order = np.argsort(codes)
    points = positions[order]
    sums = np.zeros((size + 1, 2))
    np.cumsum(points, axis=0, out=sums[1:])
    cells, ends = np.empty((2 * size, 4)), np.empty(2 * size, np.int64)
    _build_tree(codes[order], sums, width, cells, ends, np.empty((_DEPTH + 2, 3), np.int64))
    forces = np.empty((size, 2))
    _push(points, order, cells, ends, forces)
    return forces


def _reined_in(positions: Floats) -> Floats:
    """Bring the outermost nodes nearer, or a few stray ones would leave the rest a speck in the middle."""
    radii = np.hypot(*positions.T)
    rim = np.quantile(radii, 0.95)
    far = radii > rim
    positions[far] *= (rim * (1.4 - 0.4 * np.exp((1 - radii[far] / rim) / 0.4)) / radii[far])[:, None]
    return positions


@kernel
def _z_order(scaled: Floats, codes: Ints) -> None:
    """Interleave the bits of the coordinates, so that sorting makes every cell of the quadtree one run."""
    for node in range(len(codes)):
        across, up = int(scaled[node, 0]), int(scaled[node, 1])
        code = 0
        for bit in range(_DEPTH):
            code |= ((across >> bit & 1) | (up >> bit & 1) << 1) << 2 * bit
        codes[node] = code


@kernel
def _build_tree(codes: Ints, sums: Floats, width: float, cells: Floats, ends: Ints, path: Ints) -> None:
    """Fill `cells` in depth-first order with (x, y, nodes, squared distance from which it is one body).

    `ends[cell]` is the first cell that is not below it. A row of `path` is (cell, end of its run, level).
    """
    count = start = depth = 0
    stop = len(codes)
    while True:
        level = 0
        while codes[start] >> 2 * level != codes[stop - 1] >> 2 * level:
            level += 1
        cells[count, 0] = (sums[stop, 0] - sums[start, 0]) / (stop - start)
        cells[count, 1] = (sums[stop, 1] - sums[start, 1]) / (stop - start)
        cells[count, 2] = stop - start
        cells[count, 3] = (_OPENING * width / (1 << _DEPTH - level)) ** 2 if level else -1.0
        path[depth, 0], path[depth, 1], path[depth, 2] = count, stop, level
        count += 1
        depth += 1
        if level == 0:
            start = stop
            while depth and path[depth - 1, 1] == start:
                depth -= 1
                ends[path[depth, 0]] = count
            if depth == 0:
                return
        shift = 2 * (path[depth - 1, 2] - 1)
        stop = start + 1
        while stop < path[depth - 1, 1] and codes[stop] >> shift == codes[start] >> shift:
            stop += 1


@kernel
def _push(points: Floats, order: Ints, cells: Floats, ends: Ints, forces: Floats) -> None:
    for rank in range(len(points)):
        across = up = 0.0
        cell = 0
        while cell < ends[0]:
            dx, dy = points[rank, 0] - cells[cell, 0], points[rank, 1] - cells[cell, 1]
            squared = dx * dx + dy * dy
            if squared > cells[cell, 3]:
                # The small term keeps a node from pushing itself through rounding.
                push = cells[cell, 2] / (squared + 1e-4)
                across += dx * push
                up += dy * push
                cell = ends[cell]
            else:
                cell += 1
        forces[order[rank], 0], forces[order[rank], 1] = across, up


@kernel
def _pull_and_move(
    indptr: Ints, indices: Ints, pulls: Floats, positions: Floats, forces: Floats, temperature: float
) -> None:
    for node in range(len(positions)):
        x, y = positions[node, 0], positions[node, 1]
        across, up = forces[node, 0] - _GRAVITY * x, forces[node, 1] - _GRAVITY * y
        for slot in range(indptr[node], indptr[node + 1]):
            dx, dy = positions[indices[slot], 0] - x, positions[indices[slot], 1] - y
            pull = pulls[slot] * np.sqrt(dx * dx + dy * dy)
            across += dx * pull
            up += dy * pull
        scale = temperature / max(np.sqrt(across * across + up * up), temperature)
        positions[node, 0], positions[node, 1] = x + across * scale, y + up * scale
