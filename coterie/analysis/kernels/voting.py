"""A sweep of label propagation on the CPU: each waiting node takes the label that weighs most around it."""

from __future__ import annotations

import numpy as np

from coterie.analysis.kernels.level import Level, Nodes, Scratch, tally
from coterie.analysis.kernels.rules import BATCHES, ROUNDING, batch_of, preference, wakes
from coterie.graph import Bools, Ints
from coterie.jit import as_int, kernel, parallel_kernel, prange

# Fewer nodes than this in a batch are not worth waking threads for.
PARALLEL_NODES = 1000


def sweep(level: Level, labels: Nodes, waiting: Bools, salt: int, spreading: bool, scratch: Scratch) -> Bools:
    """Change `labels` in place, and return who must choose again."""
    woken = np.zeros(level.size, np.bool_)
    pending = np.flatnonzero(waiting)
    batches = batch_of(pending, salt).astype(np.uint8)
    pending = pending[np.argsort(batches, kind="stable")]
    state = (*level[:4], labels, waiting, woken, salt, spreading)
    for nodes in np.split(pending, np.bincount(batches, minlength=BATCHES).cumsum()[:-1]):
        choices = np.empty(len(nodes), np.uint32)
        if len(scratch.links) == 1 or len(nodes) < PARALLEL_NODES:
            _vote(nodes, choices, *state, scratch.links[0], scratch.seen[0])
        else:
            _vote_shares(nodes, choices, *state, *scratch)
        labels[nodes] = choices
    return woken


@kernel
def _vote(
    nodes: Ints, choices: Nodes, offsets: Ints, counts: Nodes, neighbours: Nodes, weights: Ints,
    labels: Nodes, waiting: Bools, woken: Bools, salt: int, spreading: bool, links: Ints, seen: Nodes,
) -> None:  # fmt: skip
    for position in range(len(nodes)):
        node = nodes[position]
        home = labels[node]
        links[home] = ROUNDING  # home wins a tie, and stays out of `seen`
        found = tally(offsets[node], counts[node], neighbours, weights, labels, links, seen, 0)
        best, best_link = home, links[home]
        links[home] = 0
        for slot in range(found):
            label = seen[slot]
            link = links[label]
            links[label] = 0
            if link > best_link or (
                link == best_link
                and best != home
                and preference(node, as_int(label), salt) > preference(node, as_int(best), salt)
            ):
                best, best_link = label, link
        choices[position] = best
        if best != home:
            batch = batch_of(node, salt)
            for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node] + counts[node])):
                neighbour = neighbours[arc]
                simultaneous = waiting[neighbour] & (batch_of(as_int(neighbour), salt) == batch)
                if wakes(labels[neighbour] == best, simultaneous, spreading) & (not woken[neighbour]):
                    woken[neighbour] = True


@parallel_kernel
def _vote_shares(
    nodes: Ints, choices: Nodes, offsets: Ints, counts: Nodes, neighbours: Nodes, weights: Ints,
    labels: Nodes, waiting: Bools, woken: Bools, salt: int, spreading: bool, links: Ints, seen: Nodes,
) -> None:  # fmt: skip
    workers = len(links)
    for worker in prange(workers):
        first = len(nodes) * as_int(worker) // workers
        last = len(nodes) * (as_int(worker) + 1) // workers
        _vote(
            nodes[first:last], choices[first:last], offsets, counts, neighbours, weights,
            labels, waiting, woken, salt, spreading, links[worker], seen[worker],
        )  # fmt: skip
