"""Leiden and Louvain on the CPU: move nodes, group them, and repeat on the graph of the groups."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from coterie.analysis.kernels.level import Groups, Level, Nodes, Room, Scratch, aggregate, renumber
from coterie.analysis.kernels.moving import BATCHED_ARCS, SweepLimits, move_nodes
from coterie.analysis.kernels.refining import refine
from coterie.analysis.kernels.threads import most_workers, workers_for
from coterie.graph import Graph, Ints

RUNS = 4096
# Louvain cannot undo what it groups, so it lets a level settle. Leiden does as well with far fewer sweeps.
LEIDEN, LOUVAIN = SweepLimits(4, 5e-4), SweepLimits(20, 5e-4)
POLISH = SweepLimits(6, 2e-4)  # after a rough pass, when sweeps are cheap since few nodes wait


class Goal(NamedTuple):
    resolution: float
    refining: bool  # Leiden refines; Louvain does not
    passes: int


def optimize(graph: Graph, start: Ints, goal: Goal, rng: np.random.Generator) -> Ints:
    level, labels = Level.of(graph), start.astype(np.uint32)
    scale = goal.resolution / max(int(level.strengths.sum()), 1)
    scratch = Scratch.of(level.size, most_workers(len(graph.indices)))
    return climb(level, labels, scale, rng, scratch, goal.refining, goal.passes).view(np.int32)


def climb(
    level: Level,
    labels: Nodes,
    scale: float,
    rng: np.random.Generator,
    scratch: Scratch,
    refining: bool = True,
    passes: int = 1,
) -> Nodes:
    """Go up through the levels `passes` times, the first from `labels`, which it overwrites."""
    # Levels take turns in two rooms, since fresh memory costs as much as filling it.
    arcs = int(level.counts.sum())
    rooms = [Room.of(0)] * 2
    # A pass that another will follow need only be rough, and the rougher the more a sweep costs.
    rough = SweepLimits(3, LEIDEN.least_gain * arcs / max(level.size, 1))
    last = LOUVAIN if not refining else LEIDEN if passes == 1 else POLISH
    for left in reversed(range(passes)):
        # A few sweeps from nothing leave a large level in small groups, which the next pass refines anyway.
        hasty = left and arcs >= BATCHED_ARCS and np.array_equal(labels, np.arange(level.size))
        refined_from = math.inf if not refining else 1 if hasty else 0
        labels = _pass(level, labels, scale, rng, scratch, refined_from, rough if left else last, rooms)
    return labels


def _pass(
    level: Level,
    labels: Nodes,
    scale: float,
    rng: np.random.Generator,
    scratch: Scratch,
    refined_from: float,
    effort: SweepLimits,
    rooms: list[Room],
) -> Nodes:
    """Each node's node on the top level. They are connected if every level is refined, from level 0 on."""
    steps: list[Nodes] = []
    rows = scratch
    while True:
        if len(rows.links) > 1:
            scratch = rows.first(workers_for(int(level.counts.sum())))
        order = visiting_order(level.size, rng)
        move_nodes(level, labels, order, scale, scratch, rng, effort)
        count = renumber(labels, order, level.size)
        if count == level.size:
            break
        groups = Groups.of(level, labels, count, order)
        pieces = labels
        if len(steps) >= refined_from:
            pieces = refine(level, groups, scale, scratch)
            count = renumber(pieces, groups.members, level.size)
            if count == level.size:
                break
            groups = Groups.of(level, pieces, count, groups.members)
        turn = len(steps) % 2
        if len(rooms[turn].weights) < groups.arcs[-1]:
            rooms[turn] = Room.of(int(groups.arcs[-1]))
        level = aggregate(level, pieces, groups, scratch, rooms[turn])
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
