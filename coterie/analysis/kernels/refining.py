"""Leiden's refinement: break each community into connected pieces, which the next level moves as wholes."""

from __future__ import annotations

import numpy as np

from coterie.analysis.kernels.level import Groups, Level, Nodes, Scratch
from coterie.analysis.kernels.memory import look_ahead
from coterie.analysis.kernels.rules import UNIT, gain
from coterie.graph import Ints
from coterie.jit import kernel, parallel_kernel, prange


def refine(level: Level, communities: Groups, scale: float, scratch: Scratch) -> Nodes:
    """Each node's piece. Communities are independent, so threads share them out.

    A piece is named after its first node's position among the members. A community's pieces thus lie together
    in memory, and a name alone tells whether a piece is in it.
    """
    members, bounds, _ = communities
    pieces, volumes = np.empty_like(members), level.strengths.take(members)
    pieces.put(members, np.arange(level.size, dtype=np.uint32))
    state = (members, bounds, *level, scale, pieces, volumes)
    workers = len(scratch.links)
    if workers == 1:
        _merge(0, len(communities.arcs) - 1, *state, scratch.links[0], scratch.seen[0])
    else:
        _merge_shares(communities.shares(workers), *state, *scratch)
    return pieces


@kernel
def _merge(
    first: int, last: int, members: Nodes, bounds: Ints,
    offsets: Ints, counts: Nodes, neighbours: Nodes, weights: Ints, strengths: Ints,
    scale: float, pieces: Nodes, volumes: Ints, links: Ints, seen: Nodes,
) -> None:  # fmt: skip
    """A node that is still alone joins the best piece beside it. Nobody leaves one, so it stays connected."""
    weighted = len(weights) > 0
    for community in range(first, last):
        low, high = bounds[community], bounds[community + 1]
        for position in range(low, high):
            look_ahead(members, position, offsets, counts, neighbours, strengths, pieces)
            node = members[position]
            strength, alone = strengths[node], pieces[node]
            if volumes[alone] != strength:
                continue
            first_arc, found = np.uint64(offsets[node]), np.uint64(0)
            for offset in range(np.uint64(counts[node])):
                seen[found] = offset
                found += np.uint64(
                    np.uint64(pieces[neighbours[first_arc + offset]] - low) < np.uint64(high - low)
                )
            for slot in range(found):
                arc = first_arc + seen[slot]
                seen[slot] = piece = pieces[neighbours[arc]]
                links[piece] += weights[arc] if weighted else UNIT
            links[alone] = 0
            pull = scale * strength
            best, best_gain = alone, 0
            for slot in range(found):
                piece = seen[slot]
                piece_gain = gain(links[piece], volumes[piece], pull)
                links[piece] = 0
                if piece_gain > best_gain:
                    best, best_gain = piece, piece_gain
            pieces[node] = best
            volumes[alone] -= strength
            volumes[best] += strength


@parallel_kernel
def _merge_shares(
    shares: Ints, members: Nodes, bounds: Ints,
    offsets: Ints, counts: Nodes, neighbours: Nodes, weights: Ints, strengths: Ints,
    scale: float, pieces: Nodes, volumes: Ints, links: Ints, seen: Nodes,
) -> None:  # fmt: skip
    for worker in prange(len(links)):
        _merge(
            shares[worker], shares[worker + 1], members, bounds, offsets, counts, neighbours, weights, strengths,
            scale, pieces, volumes, links[worker], seen[worker],
        )  # fmt: skip
