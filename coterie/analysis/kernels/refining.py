"""Leiden's refinement: break each community into connected pieces, which the next level moves as wholes."""

from __future__ import annotations

import numpy as np

from coterie.analysis.kernels.level import Groups, Level, Nodes, Scratch
from coterie.analysis.kernels.memory import CACHED_NODES, look_ahead
from coterie.analysis.kernels.rules import UNIT, gain
from coterie.graph import Ints
from coterie.jit import kernel, parallel_kernel, prange


def refine(level: Level, labels: Nodes, groups: Groups, scale: float, scratch: Scratch) -> Nodes:
    """Each node's piece, named after one of its members. Communities are independent, so threads share them."""
    pieces, volumes = np.arange(level.size, dtype=np.uint32), level.strengths.copy()
    state = (groups.members, *level, scale, labels, pieces, volumes)
    workers = len(scratch.links)
    if workers == 1:
        _merge(0, level.size, *state, scratch.links[0], scratch.seen[0])
    else:
        _merge_shares(groups.bounds[groups.shares(workers)], *state, *scratch)
    return pieces


@kernel
def _merge(
    first: int, last: int, members: Nodes,
    starts: Ints, counts: Nodes, neighbours: Nodes, weights: Ints, strengths: Ints,
    scale: float, labels: Nodes, pieces: Nodes, volumes: Ints, links: Ints, seen: Nodes,
) -> None:  # fmt: skip
    """A node that is still alone joins the best piece beside it. Nobody leaves one, so it stays connected."""
    weighted = len(weights) > 0
    for position in range(first, last):
        if len(labels) > CACHED_NODES:
            look_ahead(members, position, starts, counts, neighbours, strengths, labels)
        node = members[position]
        strength = strengths[node]
        if volumes[node] != strength:
            continue
        home = labels[node]
        found = 0
        for arc in range(np.uint64(starts[node]), np.uint64(starts[node] + counts[node])):
            neighbour = neighbours[arc]
            inside = labels[neighbour] == home
            piece = pieces[neighbour if inside else node]
            link = links[piece]
            seen[np.uint64(found)] = piece
            found += inside & (link == 0)
            links[piece] = link + (weights[arc] if weighted else UNIT)
        links[node] = 0
        pull = scale * strength
        best, best_gain = node, 0
        for slot in range(found):
            piece = seen[slot]
            piece_gain = gain(links[piece], volumes[piece], pull)
            links[piece] = 0
            if piece_gain > best_gain:
                best, best_gain = piece, piece_gain
        pieces[node] = best
        volumes[node] -= strength
        volumes[best] += strength


@parallel_kernel
def _merge_shares(
    shares: Ints, members: Nodes,
    starts: Ints, counts: Nodes, neighbours: Nodes, weights: Ints, strengths: Ints,
    scale: float, labels: Nodes, pieces: Nodes, volumes: Ints, links: Ints, seen: Nodes,
) -> None:  # fmt: skip
    for worker in prange(len(links)):
        _merge(
            shares[worker], shares[worker + 1], members, starts, counts, neighbours, weights, strengths,
            scale, labels, pieces, volumes, links[worker], seen[worker],
        )  # fmt: skip
