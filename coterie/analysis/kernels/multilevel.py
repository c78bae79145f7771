"""Leiden and Louvain on the CPU: move nodes, group them, and repeat on the graph of the groups."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coterie.analysis.kernels.level import Groups, Level, Nodes, Scratch, aggregate, renumber
from coterie.analysis.kernels.moving import move_nodes
from coterie.analysis.kernels.refining import refine
from coterie.analysis.kernels.threads import workers_for
from coterie.graph import Graph, Ints

RUNS = 4096


class Goal(NamedTuple):
    resolution: float
    refining: bool  # Leiden refines; Louvain does not
    passes: int


def optimize(graph: Graph, start: Ints, goal: Goal, rng: np.random.Generator) -> Ints:
    level, labels = Level.of(graph), start.astype(np.uint32)
    scale = goal.resolution / max(int(level.strengths.sum()), 1)
    scratch = Scratch.of(level.size, workers_for(len(graph.indices)))
    for _ in range(goal.passes):
        labels = climb(level, labels, scale, rng, scratch, goal.refining)
    return labels.view(np.int32)


def climb(
    level: Level,
    labels: Nodes,
    scale: float,
    rng: np.random.Generator,
    scratch: Scratch,
    refining: bool = True,
) -> Nodes:
    """One pass up through the levels, from `labels`, which it overwrites.

    The communities returned are the nodes of the top level. Each was built by refinement out of adjacent
    pieces, which is why Leiden's are connected.
    """
    steps = []
    while True:
        if len(scratch.links) > 1:
            scratch = scratch.first(workers_for(int(level.counts.sum())))
        order = visiting_order(level.size, rng)
        move_nodes(level, labels, order, scale, scratch, rng)
        count = renumber(labels, order, level.size)
        if count == level.size:
            break
        groups = Groups.of(level, labels, count, order)
        pieces = labels
        if refining:
            pieces = refine(level, labels, groups, scale, scratch)
            count = renumber(pieces, groups.members, level.size)
            if count == level.size:
                break
            groups = Groups.of(level, pieces, count, groups.members)
        level = aggregate(level, pieces, groups, scratch)
        labels = labels.take(groups.members.take(groups.bounds[:count]))
        steps.append(pieces)
    labels = np.arange(level.size, dtype=np.uint32)
    for pieces in reversed(steps):
        labels = labels.take(pieces)
    return labels


def visiting_order(size: int, rng: np.random.Generator) -> Nodes:
    """A random order. On a large level it is made of runs of adjacent nodes, whose arcs share cache lines."""
    run = size // RUNS + 1
    heads = np.arange(0, size, run, dtype=np.uint32)
    rng.shuffle(heads)
    if run == 1:
        return heads
    order = (heads[:, None] + np.arange(run, dtype=np.uint32)).ravel()
    return order[order < size]
