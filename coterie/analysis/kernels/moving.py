"""Local moving: each node goes to the neighbouring community that raises modularity most."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from coterie.analysis.kernels.level import NO_WEIGHTS, Level, Nodes, Scratch, tally
from coterie.analysis.kernels.rules import ROUNDING, UNIT, gain
from coterie.analysis.kernels.memory import *
from coterie.graph import Bools, Ints
from coterie.jit import kernel, parallel_kernel, prange

# Nodes of one batch choose at the same time, blind to each other, so a batch is a small part of the level.
BATCHES = 8
# With fewer arcs than this to look at, threads cost more than they save.
PARALLEL_ARCS = 100_000
MAX_SWEEPS = 20


def move_nodes(level: Level, labels: Nodes, order: Nodes, scale: float, scratch: Scratch) -> None:
    """Improve `labels` in place. `scale` is the resolution over the total strength.

    While many nodes wait, threads propose moves a batch at a time and one thread applies them. Then a queue
    finishes the job. Batches depend on the graph alone, so the number of threads changes nothing.
    """
    volumes = volumes_of(labels, level.strengths, level.size)
    waiting = np.ones(level.size, np.bool_)
    queue, length = order.copy(), level.size
    arcs = int(level.counts.sum())
    if arcs >= PARALLEL_ARCS:
        targets, margins = np.empty_like(order), np.empty(level.size, np.int64)
        links, seen = scratch
        cuts = [level.size * batch // BATCHES for batch in range(BATCHES + 1)]
        for _ in range(MAX_SWEEPS):
            arcs = 0
            for first, last in pairwise(cuts):
                length, batch_arcs = _take_waiting(order[first:last], level.counts, waiting, queue)
                state = (*level, scale, labels, volumes, waiting)
                if len(links) == 1:
                    _visit(queue, 0, length, *state, links[0], seen[0], targets, margins)
                else:
                    _propose_shares(queue, length, *state, links, seen, targets, margins)
                _apply(queue, length, level.strengths, scale, labels, volumes, waiting, targets, margins)
                arcs += batch_arcs
            if arcs < 2 * PARALLEL_ARCS:
                break
        length, _ = _take_waiting(order, level.counts, waiting, queue)
        waiting[queue[:length]] = True
    settle(level, labels, volumes, queue, length, waiting, scale, scratch)


def settle(
    level: Level, labels: Nodes, volumes: Ints, queue: Nodes, length: int, waiting: Bools, scale: float,
    scratch: Scratch,
) -> None:  # fmt: skip
    """Move the first `length` nodes of `queue`, and those that their moves unsettle, until none gains.

    `queue` has room for every node, and `waiting` marks those in it.
    """
    links, seen = scratch.links[0], scratch.seen[0]
    _visit(queue, 0, length, *level, scale, labels, volumes, waiting, links, seen, queue[:0], NO_WEIGHTS)


def volumes_of(labels: Nodes, strengths: Ints, count: int) -> Ints:
    volumes = np.zeros(count, np.int64)
    _add_up(labels, strengths, volumes)
    return volumes


@kernel
def _add_up(labels: Nodes, strengths: Ints, volumes: Ints) -> None:
    for node in range(len(labels)):
        volumes[labels[node]] += strengths[node]


@kernel
def _take_waiting(nodes: Nodes, counts: Nodes, waiting: Bools, queue: Nodes) -> tuple[int, int]:
    length = arcs = 0
    for position in range(len(nodes)):
        node = nodes[position]
        queue[length] = node
        length += waiting[node]
        arcs += counts[node] * waiting[node]
        waiting[node] = False
    return length, arcs


@kernel
def _visit(
    queue: Nodes, head: int, length: int,
    starts: Ints, counts: Nodes, neighbours: Nodes, weights: Ints, strengths: Ints,
    scale: float, labels: Nodes, volumes: Ints, waiting: Bools, links: Ints, seen: Nodes,
    targets: Nodes, margins: Ints,
) -> None:  # fmt: skip
    """Find the best community for `length` nodes of the queue, from `head` on.

    Given `targets`, only propose: note each choice and how much more weight leads there than home. Given
    none, move at once, and queue the neighbours left behind.
    """
    proposing = len(targets) > 0
    weighted = len(weights) > 0
    last_arc, last_node = np.uint64(len(neighbours) - 1), np.uint32(len(labels) - 1)
    while length > 0:
        position = head
        node = queue[position]
        head = head + 1 if head + 1 < len(queue) else 0
        length -= 1
        streaming = False
        if len(labels) > CACHED_NODES:
            streaming = length > 2 and 0 < np.int64(queue[min(position + 2, len(queue) - 1)]) - node <= 3
            if not streaming and position + 12 < len(queue) and length > 12:
                look_ahead(queue, position, starts, counts, neighbours, strengths, labels)
        home = labels[node]
        first, last = np.uint64(starts[node]), np.uint64(starts[node] + counts[node])
        links[home] = 1  # keeps home out of `seen`
        if streaming:
            found = 0
            for arc in range(first, last):
                prefetch(labels, neighbours[min(arc + np.uint64(32), last_arc)])
                coming = labels[min(neighbours[min(arc + np.uint64(16), last_arc)], last_node)]
                prefetch(links, coming)
                prefetch(volumes, coming)
                label = labels[neighbours[arc]]
                link = links[label]
                seen[np.uint64(found)] = label
                found += link == 0
                links[label] = link + (weights[arc] if weighted else UNIT)
        else:
            found = tally(starts[node], counts[node], neighbours, weights, labels, links, seen, 0)
        home_link = links[home] - 1
        links[home] = 0

        strength = strengths[node]
        pull = scale * strength
        best, best_link = home, home_link
        best_gain = gain(home_link, volumes[home] - strength, pull) + ROUNDING
        if best_gain < 0 and volumes[node] == 0:  # better off alone, under its own number
            best, best_link, best_gain = node, 0, 0
        for slot in range(found):
            other = seen[slot]
            link = links[other]
            links[other] = 0
            if link > best_gain:  # else it cannot win, and its volume need not be loaded
                other_gain = gain(link, volumes[other], pull)
                if other_gain > best_gain:
                    best, best_link, best_gain = other, link, other_gain

        if proposing:
            targets[position], margins[position] = best, best_link - home_link
            if best != home:
                for arc in range(first, last):
                    neighbour = neighbours[arc]
                    if (labels[neighbour] != best) & (not waiting[neighbour]):
                        waiting[neighbour] = True
            continue
        waiting[node] = False
        if best != home:
            labels[node] = best
            volumes[home] -= strength
            volumes[best] += strength
            for arc in range(first, last):
                neighbour = neighbours[arc]
                unsettled = (labels[neighbour] != best) & (not waiting[neighbour])
                tail = head + length
                queue[tail if tail < len(queue) else tail - len(queue)] = neighbour
                waiting[neighbour] |= unsettled
                length += unsettled
                if length == len(queue):
                    break


@parallel_kernel
def _propose_shares(
    queue: Nodes, length: int,
    starts: Ints, counts: Nodes, neighbours: Nodes, weights: Ints, strengths: Ints,
    scale: float, labels: Nodes, volumes: Ints, waiting: Bools, links: Ints, seen: Nodes,
    targets: Nodes, margins: Ints,
) -> None:  # fmt: skip
    workers = len(links)
    for worker in prange(workers):
        head = length * np.int64(worker) // workers
        tail = length * (np.int64(worker) + 1) // workers
        _visit(
            queue, head, tail - head, starts, counts, neighbours, weights, strengths,
            scale, labels, volumes, waiting, links[worker], seen[worker], targets, margins,
        )  # fmt: skip


@kernel
def _apply(
    queue: Nodes, length: int, strengths: Ints, scale: float, labels: Nodes, volumes: Ints, waiting: Bools,
    targets: Nodes, margins: Ints,
) -> None:  # fmt: skip
    """Make the proposed moves that still gain, now that earlier ones have changed the volumes."""
    for position in range(length):
        node, target = queue[position], targets[position]
        home, strength = labels[node], strengths[node]
        if target == home:
            continue
        deserted = volumes[target] == 0 and target != node  # two nodes would only swap
        pull = scale * strength
        if deserted or gain(margins[position], volumes[target], pull) <= gain(
            0, volumes[home] - strength, pull
        ):
            waiting[node] = True
            continue
        labels[node] = target
        volumes[home] -= strength
        volumes[target] += strength
