"""Leiden on a part of a crawl's graph, read in place, with the rest held still."""

from __future__ import annotations

import numpy as np

from coterie.analysis.kernels.level import Groups, Level, Nodes, Room, Scratch, aggregate, renumber
from coterie.analysis.kernels.multilevel import climb
from coterie.graph import Bools, Ints
from coterie.jit import kernel


def regroup(
    level: Level,
    labels: Nodes,
    volumes: Ints,
    sealed: Ints,
    communities: Ints,
    scale: float,
    rng: np.random.Generator,
) -> None:
    """Regroup the members of `communities`, in `labels`.

    The small graph that Leiden sees has a node for each of their open accounts and sealed communities, and an
    anchor for each other community. Ties between anchors are left out. That can hide a gain but never invent
    one, so the whole graph's modularity does not fall. New groups get labels from `len(volumes)` up.
    """
    chosen = np.zeros(len(volumes), np.bool_)
    chosen[communities] = True
    anchors = np.flatnonzero(~chosen & (volumes > 0))
    anchor_of = np.zeros(len(volumes), np.uint32)
    anchor_of[anchors] = np.arange(len(anchors))
    # Anchors come first, as groups without members, so that they have no arcs until `_mirror`.
    units, members = np.empty_like(labels), np.empty_like(labels)
    seal_units = np.full(int(sealed.max()) + 1, -1, np.int64)
    found, size = _number_units(labels, sealed, chosen, anchor_of, len(anchors), seal_units, units, members)
    members = members[:found]
    groups = Groups.of(level, units, size, members)
    scratch = Scratch.of(size)
    arcs = int(groups.arcs[-1])
    region = aggregate(level, units, groups, scratch, Room.of(2 * arcs))
    region.strengths[: len(anchors)] = volumes[anchors]
    _mirror(len(anchors), arcs, *region[:4])

    start = np.empty(size, np.uint32)
    start[: len(anchors)] = anchors
    start[units[members]] = labels[members]
    renumber(start, np.arange(size, dtype=np.uint32), len(volumes))
    found_groups = climb(region, start, scale, rng, scratch)

    names = np.arange(len(volumes), len(volumes) + int(found_groups.max()) + 1, dtype=np.uint32)
    names[found_groups[: len(anchors)]] = anchors
    joined = names[found_groups[: len(anchors)]]
    if (joined != anchors).any():  # the region drew two anchors together
        merged = np.arange(len(volumes), dtype=np.uint32)
        merged[anchors] = joined
        labels[:] = merged[labels]
    labels[members] = names[found_groups[units[members]]]


@kernel
def _number_units(
    labels: Nodes, sealed: Ints, chosen: Bools, anchor_of: Nodes, size: int, seal_units: Ints, units: Nodes,
    members: Nodes,
) -> tuple[int, int]:  # fmt: skip
    found = 0
    for account in range(len(labels)):
        if not chosen[labels[account]]:
            units[account] = anchor_of[labels[account]]
            continue
        members[found] = account
        found += 1
        seal = sealed[account]
        if seal >= 0 and seal_units[seal] >= 0:
            units[account] = seal_units[seal]
            continue
        if seal >= 0:
            seal_units[seal] = size
        units[account] = size
        size += 1
    return found, size


@kernel
def _mirror(anchors: int, free: int, offsets: Ints, counts: Nodes, neighbours: Nodes, weights: Ints) -> None:
    """Give the first `anchors` nodes the reverse of every arc into them, from position `free` on."""
    for node in range(anchors, len(counts)):
        for arc in range(offsets[node], offsets[node] + counts[node]):
            if neighbours[arc] < anchors:
                counts[neighbours[arc]] += 1
    for anchor in range(anchors):
        free += counts[anchor]
        offsets[anchor] = free
    for node in range(anchors, len(counts)):
        for arc in range(offsets[node], offsets[node] + counts[node]):
            anchor = neighbours[arc]
            if anchor < anchors:
                offsets[anchor] -= 1
                neighbours[offsets[anchor]], weights[offsets[anchor]] = node, weights[arc]
