"""Counts of pairs of nodes by how many communities they have in common, without visiting every pair."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from coterie.analysis.measures.cover import Cover
from coterie.graph import Ints

_BLOCK = 2_000_000  # pairs held at once


@dataclass(frozen=True)
class PairCounts:
    first: Ints  # `first[count]` pairs have `count` communities in common in the first cover
    second: Ints
    together_in_both: int
    agreeing: int  # as many in common in one cover as in the other, if only none


def count_pairs(first: Cover, second: Cover) -> PairCounts:
    ours, theirs = _by_count(first), _by_count(second)
    together = equal = 0
    for lefts, rights, products, pairs in _meetings(_intersections(first, second)):
        # Nodes that share a communities of one cover and b of the other share a * b intersections.
        in_first = first[lefts].multiply(first[rights]).sum(axis=1)
        together += int(pairs.sum())
        equal += int(pairs[in_first**2 == products].sum())
    apart_in_both = int(ours[0] - theirs[1:].sum()) + together
    return PairCounts(ours, theirs, together, equal + apart_in_both)


def _by_count(cover: Cover) -> Ints:
    counts = np.zeros(np.diff(cover.indptr).max(initial=0) + 1, np.int64)
    for _, _, shared, pairs in _meetings(cover):
        np.add.at(counts, shared, pairs)
    counts[0] = cover.shape[0] * (cover.shape[0] - 1) // 2 - counts.sum()
    return counts


def _intersections(first: Cover, second: Cover) -> Cover:
    """The cover whose communities are the intersections of one from each."""
    nodes, ours = first.nonzero()
    memberships, theirs = second[nodes].nonzero()
    names, columns = np.unique(ours[memberships].astype(np.int64) << 32 | theirs, return_inverse=True)
    ones = np.ones(len(columns), np.int64)
    return csr_array((ones, (nodes[memberships], columns)), shape=(first.shape[0], len(names)))


def _meetings(cover: Cover) -> Iterator[tuple[Ints, Ints, Ints, Ints]]:
    """Blocks of (node, node, communities in common, pairs they stand for), for all pairs with any in common.

    One node stands for all with the same communities, so a partition takes one step a community.
    """
    # Sums of random 64-bit keys tell sets of communities apart, but for a chance of 2**-64 a pair.
    keys = np.random.default_rng(0).integers(2**64, size=cover.shape[1], dtype=np.uint64)
    _, nodes, alike = np.unique(cover.astype(np.uint64) @ keys, return_index=True, return_counts=True)
    kinds = cover[nodes]
    transposed = kinds.T.tocsr()
    blocks = np.cumsum(kinds @ kinds.sum(axis=0)) // _BLOCK
    for block in np.split(np.arange(len(nodes)), np.flatnonzero(np.diff(blocks)) + 1):
        shared = (kinds[block] @ transposed).tocoo()
        once = block[shared.row] <= shared.col
        lefts, rights = block[shared.row[once]], shared.col[once]
        within = alike[lefts] * (alike[lefts] - 1) // 2
        pairs = np.where(lefts == rights, within, alike[lefts] * alike[rights])
        yield nodes[lefts], nodes[rights], shared.data[once], pairs
