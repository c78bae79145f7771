"""Local moving: each node goes to the neighbouring community that raises modularity most."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coterie.analysis.kernels.level import NO_WEIGHTS, Level, Nodes, Scratch, tally
from coterie.analysis.kernels.memory import look_ahead
from coterie.analysis.kernels.rules import BATCHES, ROUNDING, UNIT, draw_salt, gain, scramble
from coterie.graph import Bools, Ints
from coterie.jit import LOOK_AHEAD, as_int, inlined, kernel, parallel_kernel, prange

# With fewer arcs than this to look at, threads cost more than they save.
BATCHED_ARCS = 100_000
# Once a node has a better community, another must be able to beat it by one part in this many.
NEAR_TIE = 1024
# While every node is alone, one neighbour is about as good as another, so a node looks at no more than this many.
OPENING_ARCS = 32
# A community with this share of all weight is likely to hold many of a member's neighbours.
LARGE_SHARE = 0.01


class SweepLimits(NamedTuple):
    """When to stop sweeping a large level. What is left, later levels and passes find."""

    sweeps: int
    least_gain: float  # a sweep that adds less modularity is the last


def move_nodes(
    level: Level,
    labels: Nodes,
    order: Nodes,
    scale: float,
    scratch: Scratch,
    rng: np.random.Generator,
    effort: SweepLimits,
) -> None:
    """Improve `labels` in place. `scale` is the resolution over the total strength.

    While many nodes wait, threads propose moves a batch at a time and one thread applies them, for as long
    as `effort` allows. Once few wait, a queue finishes the job. Batches depend on the graph and the seed alone, so
    the number of threads changes nothing.
    """
    volumes = volumes_of(labels, level.strengths, level.size)
    waiting = np.ones(level.size, np.bool_)
    queue, arcs = order, int(level.counts.sum())
    if arcs >= BATCHED_ARCS:
        worthwhile = effort.least_gain * level.strengths.sum() / 2
        sweeps = effort.sweeps
        if not len(level.weights) and np.array_equal(volumes, level.strengths):
            _sweep(_sampled(level, rng), labels, volumes, draw_salt(rng), waiting, scale, scratch, False)
            waiting[:], sweeps = True, sweeps - 1
        for left in reversed(range(sweeps)):
            gained = _sweep(level, labels, volumes, draw_salt(rng), waiting, scale, scratch, left > 0)
            if gained < worthwhile or not left:
                return
            if (level.counts * waiting).sum() < BATCHED_ARCS:
                break
        queue = order[waiting[order]]
    move_until_stable(level, labels, volumes, queue, waiting, scale, scratch)


def _sampled(level: Level, rng: np.random.Generator) -> Level:
    """The same nodes, each with a run of its arcs."""
    counts = np.minimum(level.counts, OPENING_ARCS)
    skipped = (level.counts - counts) * rng.random(level.size, np.float32)
    return level._replace(offsets=level.offsets + skipped.astype(np.int64), counts=counts)


def _sweep(
    level: Level,
    labels: Nodes,
    volumes: Ints,
    salt: int,
    waiting: Bools,
    scale: float,
    scratch: Scratch,
    waking: bool,
) -> int:
    """Visit the waiting nodes once, and return what their moves gained. If `waking`, moves set neighbours waiting."""
    room = level.size // BATCHES + 1
    queue, targets, margins = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room, np.int64)
    sweep = _sweep_alone if len(scratch.links) == 1 else _sweep_shared
    return sweep(salt, queue, *level, scale, labels, volumes, waiting, waking, *scratch, targets, margins)


def move_until_stable(
    level: Level, labels: Nodes, volumes: Ints, nodes: Nodes, waiting: Bools, scale: float, scratch: Scratch
) -> None:
    """Move `nodes`, and those that their moves wake, until none gains.

    `waiting` must mark `nodes`. Any other node that it marks is never visited, and so stays where it is.
    """
    queue = np.empty(level.size, np.uint32)
    queue[: len(nodes)] = nodes
    links, seen = scratch.links[0], scratch.seen[0]
    _visit(
        queue,
        0,
        len(nodes),
        *level,
        scale,
        labels,
        volumes,
        waiting,
        True,
        links,
        seen,
        queue[:0],
        NO_WEIGHTS,
    )


def volumes_of(labels: Nodes, strengths: Ints, count: int) -> Ints:
    volumes = np.zeros(count, np.int64)
    _add_up(labels, strengths, volumes)
    return volumes


@kernel
def _add_up(labels: Nodes, strengths: Ints, volumes: Ints) -> None:
    for node in range(len(labels)):
        volumes[labels[node]] += strengths[node]


@kernel
def _take_waiting(batch: int, salt: int, waiting: Bools, queue: Nodes) -> int:
    """A batch has one node, at random, of each BATCHES in a row: adjacent numbers are often neighbours."""
    length = 0
    for row in range(0, len(waiting), BATCHES):
        node = row + (scramble(row, salt) + batch) % BATCHES
        if node < len(waiting):
            queue[length] = node
            length += waiting[node]
            waiting[node] = False
    return length


@inlined
def _tally_strangers(
    first: np.uint64, last: np.uint64, home: int, neighbours: Nodes, labels: Nodes, links: Ints, seen: Nodes
) -> int:
    """As `tally`, but `seen` gets a label for each arc that leaves `home`. Sums to one place would wait in line."""
    found = 0
    for arc in range(first, last):
        seen[np.uint64(found)] = label = labels[neighbours[arc]]
        found += label != home
    for slot in range(np.uint64(found)):
        links[seen[slot]] += UNIT
    return found


@kernel
def _visit(
    queue: Nodes, head: int, length: int,
    offsets: Ints, counts: Nodes, neighbours: Nodes, weights: Ints, strengths: Ints,
    scale: float, labels: Nodes, volumes: Ints, waiting: Bools, waking: bool, links: Ints, seen: Nodes,
    targets: Nodes, margins: Ints,
) -> None:  # fmt: skip
    """Find the best community for `length` nodes of the queue, from `head` on.

    Given `targets`, only propose: note each choice and how much more weight leads there than home. Given
    none, move at once, and queue the neighbours left behind.
    """
    proposing = len(targets) > 0
    while length > 0:
        position = head
        node = queue[position]
        if length > LOOK_AHEAD:
            look_ahead(queue, position, offsets, counts, neighbours, strengths, labels)
        head = head + 1 if head + 1 < len(queue) else 0
        length -= 1
        home = labels[node]
        first, last = np.uint64(offsets[node]), np.uint64(offsets[node] + counts[node])
        if len(weights) == 0 and counts[node] <= len(seen) and scale * volumes[home] > LARGE_SHARE:
            found = _tally_strangers(first, last, home, neighbours, labels, links, seen)
            home_link = (counts[node] - found) * UNIT
        else:
            links[home] = 1  # keeps home out of `seen`
            found = tally(offsets[node], counts[node], neighbours, weights, labels, links, seen, 0)
            home_link = links[home] - 1
            links[home] = 0

        strength = strengths[node]
        pull = scale * strength
        best, best_link = home, home_link
        best_gain = gain(home_link, volumes[home] - strength, pull) + ROUNDING
        if best_gain < 0 and volumes[node] == 0:  # better off alone, under its own number
            best, best_link, best_gain = node, 0, 0
        worth_a_look = best_gain
        for slot in range(found):
            other = seen[slot]
            link = links[other]
            links[other] = 0
            if link > worth_a_look:  # no gain exceeds its link, so most volumes need not be loaded
                other_gain = gain(link, volumes[other], pull)
                if other_gain > best_gain:
                    best, best_link, best_gain = other, link, other_gain
                    worth_a_look = other_gain + link // NEAR_TIE

        if proposing:
            targets[position], margins[position] = best, best_link - home_link
            if waking and best != home:
                found = 0  # listed first, since a branch here could not be predicted
                for arc in range(first, last):
                    seen[np.uint64(found)] = neighbour = neighbours[arc]
                    found += (labels[neighbour] != best) & (not waiting[neighbour])
                for slot in range(found):
                    waiting[seen[slot]] = True
            continue
        waiting[node] = False
        if best != home:
            labels[node] = best
            volumes[home] -= strength
            volumes[best] += strength
            for arc in range(first, last):
                neighbour = neighbours[arc]
                woken = (labels[neighbour] != best) & (not waiting[neighbour])
                tail = head + length
                queue[tail if tail < len(queue) else tail - len(queue)] = neighbour
                waiting[neighbour] |= woken
                length += woken
                if length == len(queue):
                    break


@kernel
def _shares(queue: Nodes, length: int, counts: Nodes, workers: int) -> Ints:
    """Bounds that give each worker about as much to do. A node costs as much as several arcs."""
    total = done = worker = 0
    for position in range(length):
        total += counts[queue[position]] + 8
    heads = np.full(workers + 1, length)
    for position in range(length):
        while done * workers >= total * worker:
            heads[worker] = position
            worker += 1
        if worker == workers:
            break
        done += counts[queue[position]] + 8
    return heads


@kernel
def _sweep_alone(
    salt: int, queue: Nodes,
    offsets: Ints, counts: Nodes, neighbours: Nodes, weights: Ints, strengths: Ints,
    scale: float, labels: Nodes, volumes: Ints, waiting: Bools, waking: bool, links: Ints, seen: Nodes,
    targets: Nodes, margins: Ints,
) -> int:  # fmt: skip
    """Apart from `_sweep_shared`, so that work on one thread neither compiles nor starts numba's thread pool."""
    gained = 0
    for batch in range(BATCHES):
        length = _take_waiting(batch, salt, waiting, queue)
        _visit(
            queue, as_int(0), length, offsets, counts, neighbours, weights, strengths,
            scale, labels, volumes, waiting, waking, links[0], seen[0], targets, margins,
        )  # fmt: skip
        gained += _apply(queue, length, strengths, scale, labels, volumes, waiting, targets, margins)
    return gained


@parallel_kernel
def _sweep_shared(
    salt: int, queue: Nodes,
    offsets: Ints, counts: Nodes, neighbours: Nodes, weights: Ints, strengths: Ints,
    scale: float, labels: Nodes, volumes: Ints, waiting: Bools, waking: bool, links: Ints, seen: Nodes,
    targets: Nodes, margins: Ints,
) -> int:  # fmt: skip
    gained, workers = 0, len(links)
    for batch in range(BATCHES):
        length = _take_waiting(batch, salt, waiting, queue)
        heads = _shares(queue, length, counts, workers)
        for worker in prange(workers):
            _visit(
                queue, heads[worker], heads[worker + 1] - heads[worker], offsets, counts, neighbours, weights,
                strengths, scale, labels, volumes, waiting, waking, links[worker], seen[worker], targets, margins,
            )  # fmt: skip
        gained += _apply(queue, length, strengths, scale, labels, volumes, waiting, targets, margins)
    return gained


@kernel
def _apply(
    queue: Nodes, length: int, strengths: Ints, scale: float, labels: Nodes, volumes: Ints, waiting: Bools,
    targets: Nodes, margins: Ints,
) -> int:  # fmt: skip
    """Make the proposed moves that still gain, now that earlier ones have changed the volumes."""
    gained = 0
    for position in range(length):
        node, target = queue[position], targets[position]
        home, strength = labels[node], strengths[node]
        if target == home:
            continue
        pull = scale * strength
        benefit = gain(margins[position], volumes[target], pull) - gain(0, volumes[home] - strength, pull)
        if benefit <= 0 or (volumes[target] == 0 and target != node):  # or two nodes would only swap
            waiting[node] = True
            continue
        labels[node] = target
        volumes[home] -= strength
        volumes[target] += strength
        gained += benefit
    return gained
