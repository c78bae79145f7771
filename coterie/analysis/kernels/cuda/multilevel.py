"""Leiden and Louvain on a card. The graph goes there once, and only counts come back until the labels do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from coterie.analysis.kernels.cuda import kernels
from coterie.analysis.kernels.cuda.graph import CardGraph
from coterie.analysis.kernels.cuda.hardware import Hardware
from coterie.analysis.kernels.multilevel import Goal
from coterie.analysis.kernels.resident import Array
from coterie.analysis.kernels.rules import draw_salt
from coterie.graph import Graph, Ints

# Graphs go together up to this many edges: enough to fill a card, in a few hundred megabytes.
BATCH_EDGES = 2_000_000
# Nodes that move at the same time can undo each other's gain, so the sweeps need a limit.
MAX_SWEEPS = 20
# A sweep costs its launches however few nodes wait, so the last few are left to the next level.
STABLE_SHARE = 0.001


def optimize(
    card: Hardware, graphs: Sequence[Graph], initials: Sequence[Ints], goal: Goal, rng: np.random.Generator
) -> list[Ints]:
    found = []
    for batch in _batches(graphs):
        found += _optimize_together(card, graphs[batch], initials[batch], goal, rng)
    return found


def _batches(graphs: Sequence[Graph]) -> Iterator[slice]:
    first = edges = 0
    for position, graph in enumerate(graphs):
        if position > first and edges + graph.edge_count > BATCH_EDGES:
            yield slice(first, position)
            first, edges = position, 0
        edges += graph.edge_count
    if graphs:
        yield slice(first, len(graphs))


def _optimize_together(
    card: Hardware, graphs: Sequence[Graph], initials: Sequence[Ints], goal: Goal, rng: np.random.Generator
) -> list[Ints]:
    """The graphs share every launch. Each keeps its own total strength, so it is judged as if alone."""
    sizes = [graph.node_count for graph in graphs]
    if not any(graph.edge_count for graph in graphs):
        return [np.arange(size, dtype=np.int32) for size in sizes]
    bounds = np.cumsum([0, *sizes])
    graph = CardGraph.of(card, graphs)
    strengths = graph.total(graph.weights)
    homes = card.send(np.repeat(bounds[:-1], sizes).astype(np.int32))  # the first node of each node's graph
    scales = goal.resolution / card.xp.maximum(graph.add_by(homes, strengths), 1)[homes]
    labels = card.send(np.concatenate(initials, dtype=np.int32)) + homes
    for _ in range(goal.passes):
        labels = graph.max_by(labels, card.xp.arange(graph.size, dtype=np.int32))[labels]
        labels = _climb(graph, labels, strengths, scales, goal.refining, rng)
    parts = np.split(card.fetch(labels), bounds[1:-1])
    return [np.unique(part, return_inverse=True)[1].astype(np.int32) for part in parts]


def _climb(
    graph: CardGraph, labels: Array, strengths: Array, scales: Array, refining: bool, rng: np.random.Generator
) -> Array:
    """One pass up through the levels. Returns each node's node on the top level.

    A community is named after one of its members, which leaves the others' numbers free to go alone under.
    """
    xp = graph.xp
    tops = xp.arange(graph.size, dtype=np.int32)
    while len(graph.owners):
        nodes, pulls = xp.arange(graph.size, dtype=np.int32), scales * strengths
        _move_nodes(graph, labels, strengths, pulls, rng)
        pieces = _refine(graph, labels, strengths, pulls, rng) if refining else labels
        delegates = graph.max_by(pieces, nodes)
        groups = (xp.cumsum(delegates >= 0) - 1).astype(np.int32)[pieces]
        delegates = delegates[delegates >= 0]
        count = len(delegates)
        if count == graph.size:
            break
        labels = graph.max_by(labels, groups)[labels[delegates]]
        strengths, scales, tops = graph.add_by(groups, strengths)[:count], scales[delegates], groups[tops]
        graph = graph.contract(groups, count)
    return tops


def _move_nodes(
    graph: CardGraph, labels: Array, strengths: Array, pulls: Array, rng: np.random.Generator
) -> None:
    volumes, waiting = graph.add_by(labels, strengths), graph.degrees > 0
    for _ in range(MAX_SWEEPS):
        before = labels.copy()
        waiting = graph.move(labels, waiting, draw_salt(rng), strengths, pulls, volumes)
        waiting |= labels != before  # it chose without knowing who else was coming
        if int(waiting.sum()) <= STABLE_SHARE * graph.size:
            break


def _refine(
    graph: CardGraph, labels: Array, strengths: Array, pulls: Array, rng: np.random.Generator
) -> Array:
    """Break communities into connected pieces, each named after its first member."""
    pieces, volumes = graph.xp.arange(graph.size, dtype=np.int32), strengths.copy()
    waiting = graph.degrees > 0
    for _ in range(MAX_SWEEPS):
        salt, blocked = draw_salt(rng), graph.xp.zeros_like(waiting)
        turns = graph.turns(waiting, salt)
        for targets in graph.proposals(turns, salt, pieces, labels, strengths, pulls, volumes):
            graph.card.launch(kernels.join, targets, strengths, pieces, volumes, turns, blocked)
        waiting = blocked & (volumes == strengths)
        if not waiting.any():
            break
    return pieces
