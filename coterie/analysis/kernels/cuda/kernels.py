"""Every CUDA kernel. A thread takes an arc or a node, never a node's list, so a hub holds up no warp.

Threads meet only through integer atomics, whose result does not depend on their order, and no kernel reads
what another thread of the same launch may be writing unless either value leads to the same result. Nothing
here uses shared memory or warp operations, which the simulator could not check.

Choosing communities takes four launches for a batch of nodes: `tally`, `rate`, `pick` and `decide`. The batch
is the nodes whose `turns` equal `turn`. A node's sums by label are in a hash table of its own: the slots from
twice its first arc to twice its last.
"""

from __future__ import annotations

from typing import Any

from numba import cuda

from coterie.analysis.kernels.resident import Array
from coterie.analysis.kernels.rules import MASK, ROUNDING, gain, preference, scramble, wakes
from coterie.jit import as_int

NONE = -1
NO_GAIN = -(1 << 62)


def launchable(function: Any) -> Any:
    return cuda.jit(cache=True)(function)


@launchable
def add_by(groups: Array, values: Array, totals: Array) -> None:
    for item in range(cuda.grid(1), len(groups), cuda.gridsize(1)):
        if values[item] != 0:
            cuda.atomic.add(totals, groups[item], values[item])


@launchable
def max_by(groups: Array, values: Array, maxima: Array) -> None:
    for item in range(cuda.grid(1), len(groups), cuda.gridsize(1)):
        if values[item] > maxima[groups[item]]:  # spares most of the atomics
            cuda.atomic.max(maxima, groups[item], values[item])


@launchable
def close_triangles(tails: Array, heads: Array, indptr: Array, triangles: Array) -> None:
    """Count the triangles on each arc that points up in degree. Such lists are short, even a hub's."""
    for arc in range(cuda.grid(1), len(tails), cuda.gridsize(1)):
        left, left_end = indptr[tails[arc]], indptr[tails[arc] + 1]
        right, right_end = indptr[heads[arc]], indptr[heads[arc] + 1]
        found = 0
        while left < left_end and right < right_end:
            one, other = heads[left], heads[right]
            if one == other:
                cuda.atomic.add(triangles, left, 1)
                cuda.atomic.add(triangles, right, 1)
                found += 1
            left += one <= other
            right += other <= one
        if found > 0:
            cuda.atomic.add(triangles, arc, found)


@launchable
def tally(
    owners: Array, turns: Array, turn: int, indptr: Array, neighbours: Array, weights: Array, labels: Array,
    walls: Array, home_links: Array, keys: Array, links: Array, claims: Array,
) -> None:  # fmt: skip
    """Sum the weight from each node to each label within its walls. One arc claims each slot filled."""
    for arc in range(cuda.grid(1), len(owners), cuda.gridsize(1)):
        node = owners[arc]
        if turns[node] != turn:
            continue
        claims[arc] = NONE
        neighbour = neighbours[arc]
        if walls[neighbour] != walls[node]:
            continue
        label = labels[neighbour]
        if label == labels[node]:
            cuda.atomic.add(home_links, node, weights[arc])
            continue
        table, room = 2 * indptr[node], 2 * (indptr[node + 1] - indptr[node])
        slot = scramble(as_int(label), 0) * room >> 31
        held = cuda.atomic.cas(keys, table + slot, NONE, label)
        while held != NONE and held != label:
            slot = slot + 1 if slot + 1 < room else 0
            held = cuda.atomic.cas(keys, table + slot, NONE, label)
        if held == NONE:
            claims[arc] = slot
        cuda.atomic.add(links, table + slot, weights[arc])


@launchable
def rate(
    owners: Array, turns: Array, turn: int, indptr: Array, pulls: Array, volumes: Array, keys: Array,
    links: Array, claims: Array, best_gains: Array,
) -> None:  # fmt: skip
    """Turn each slot's link into a gain, and find each node's greatest."""
    for arc in range(cuda.grid(1), len(owners), cuda.gridsize(1)):
        node = owners[arc]
        if turns[node] == turn and claims[arc] != NONE:
            slot = 2 * indptr[node] + claims[arc]
            links[slot] = gain(links[slot], volumes[keys[slot]], pulls[node])
            if links[slot] > best_gains[node]:
                cuda.atomic.max(best_gains, node, links[slot])


@launchable
def pick(
    owners: Array, turns: Array, turn: int, indptr: Array, salt: int, keys: Array, links: Array, claims: Array,
    best_gains: Array, picks: Array,
) -> None:  # fmt: skip
    """Break ties among the best labels, and empty the tables. A pick is a preference above its label."""
    for arc in range(cuda.grid(1), len(owners), cuda.gridsize(1)):
        node = owners[arc]
        if turns[node] == turn and claims[arc] != NONE:
            slot = 2 * indptr[node] + claims[arc]
            if links[slot] == best_gains[node]:
                label = as_int(keys[slot])
                cuda.atomic.max(picks, node, preference(as_int(node), label, salt) << 31 | label)
            keys[slot] = NONE
            links[slot] = 0


@launchable
def decide(
    turns: Array, turn: int, labels: Array, strengths: Array, pulls: Array, volumes: Array, home_links: Array,
    best_gains: Array, picks: Array, targets: Array,
) -> None:  # fmt: skip
    """Where each node wants to go, or NONE."""
    for node in range(cuda.grid(1), len(turns), cuda.gridsize(1)):
        targets[node] = NONE
        if turns[node] == turn:
            to_beat = gain(home_links[node], volumes[labels[node]] - strengths[node], pulls[node]) + ROUNDING
            if to_beat < 0 and volumes[node] == 0:  # better off alone, under its own number
                targets[node] = node
                to_beat = 0
            if best_gains[node] > to_beat:
                targets[node] = picks[node] & MASK


@launchable
def move(targets: Array, strengths: Array, labels: Array, volumes: Array) -> None:
    for node in range(cuda.grid(1), len(targets), cuda.gridsize(1)):
        if targets[node] != NONE:
            if strengths[node] != 0:
                cuda.atomic.add(volumes, labels[node], -strengths[node])
                cuda.atomic.add(volumes, targets[node], strengths[node])
            labels[node] = targets[node]


@launchable
def join(
    targets: Array, strengths: Array, pieces: Array, volumes: Array, turns: Array, blocked: Array
) -> None:
    """Lone nodes join pieces, but never one whose only node may be leaving, so pieces stay connected."""
    for node in range(cuda.grid(1), len(targets), cuda.gridsize(1)):
        piece = targets[node]
        if piece == NONE:
            continue
        if targets[piece] == NONE or (targets[piece] == node and node < piece):
            pieces[node] = piece
            cuda.atomic.add(volumes, node, -strengths[node])
            cuda.atomic.add(volumes, piece, strengths[node])
            turns[piece] = NONE  # it is no longer alone
        else:
            blocked[node] = True


@launchable
def wake(
    owners: Array, neighbours: Array, before: Array, after: Array, turns: Array, spreading: bool,
    woken: Array,
) -> None:  # fmt: skip
    """After a sweep, mark the neighbours that its moves woke."""
    for arc in range(cuda.grid(1), len(owners), cuda.gridsize(1)):
        node = owners[arc]
        if after[node] != before[node]:
            neighbour = neighbours[arc]
            label_then = after[neighbour] if turns[neighbour] < turns[node] else before[neighbour]
            if wakes(label_then == after[node], turns[neighbour] == turns[node], spreading):
                woken[neighbour] = True
