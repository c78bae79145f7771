"""Turning what a detector found into a tidy `Partition`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from coterie.graph import Floats, Graph, Ints
from coterie.partition import Partition


def largest_first(partition: Partition) -> Partition:
    """Renumber communities by falling size, so that the numbers in use have no gaps."""
    overlaps, shares = partition.overlaps, partition.shares
    members = partition.labels if overlaps is None else np.concatenate([partition.labels, overlaps[:, 1]])
    sizes = np.bincount(members, minlength=0 if shares is None else shares.shape[1])
    order = np.argsort(-sizes, kind="stable")
    number = np.empty_like(order)
    number[order] = np.arange(len(order))
    return Partition(
        partition.ids,
        number[partition.labels],
        None if overlaps is None else np.column_stack([overlaps[:, 0], number[overlaps[:, 1]]]),
        None if shares is None else shares[:, order],
        partition.device,
    )


def numbered_as_before(partition: Partition, before: Ints) -> Partition:
    """Each earlier number goes to the community that holds most of its members. New communities get new numbers."""
    placed = before >= 0
    pairs, shared = np.unique(
        partition.labels[placed].astype(np.int64) << 32 | before[placed], return_counts=True
    )
    number = np.full(partition.labels.max(initial=-1) + 1, -1, np.int64)
    taken = set()
    for pair in pairs[np.argsort(-shared, kind="stable")].tolist():
        community, earlier = divmod(pair, 1 << 32)
        if number[community] < 0 and earlier not in taken:
            number[community] = earlier
            taken.add(earlier)
    number[number < 0] = before.max(initial=-1) + 1 + np.arange(len(number) - len(taken))
    return replace(partition, labels=number[partition.labels])


def from_shares(graph: Graph, shares: Floats, min_share: float) -> Partition:
    """A node is in the community that has its largest share, and in any other that has `min_share`."""
    labels = shares.argmax(axis=1)
    further = (shares >= min_share) & (graph.degrees > 0)[:, None]  # a lone node's shares mean nothing
    further[np.arange(len(labels)), labels] = False
    return Partition(graph.ids, labels, np.argwhere(further), shares)
