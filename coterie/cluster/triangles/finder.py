"""The comparison of pivots' lists with cores' lists, which every method ends in."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from coterie.cluster.triangles.records import HEAD, KEY, LENGTH, SENDER, offsets_of
from coterie.graph import Bools, Ints
from coterie.jit import kernel

BATCH_TRIANGLES = 1 << 18


class Cores(NamedTuple):
    """The lists of a reducer's own nodes, for the slots from `low` on."""

    records: Ints
    offsets: Ints  # by slot; -1 for a node without higher neighbours
    low: int

    @classmethod
    def of(cls, batches: Iterable[Ints], low: int, high: int) -> "Cores":
        records = np.concatenate([np.zeros(0, np.int32), *batches])
        found, offsets = offsets_of(records), np.full(high - low, -1, np.int64)
        offsets[records[found + KEY] - low] = found
        return cls(records, offsets, low)


class Finder:
    """Adds up the triangles at each node, for one reducer."""

    def __init__(self, size: int, reducer: int, reducers: int, listing: bool, key_only: bool = False) -> None:
        """With `key_only`, a message serves the one node that it is addressed to."""
        self.reducer, self.reducers, self.key_only = reducer, reducers, key_only
        self.counts: Ints = np.zeros(size, np.int64)
        self._marks = np.zeros(size, np.bool_)
        self._found = np.empty((BATCH_TRIANGLES if listing else 0, 3), np.int32)

    def compare(self, pivots: Ints, cores: Cores) -> Iterator[Ints]:
        """Count the triangles, and if listing, yield them as rows of three nodes."""
        start = 0
        while start < len(pivots):
            end, found = _compare(
                pivots,
                start,
                *cores,
                self.reducer,
                self.reducers,
                self.key_only,
                self._marks,
                self.counts,
                self._found,
            )
            if end == start:  # one list may close more triangles than there is room for
                self._found = np.empty((2 * len(self._found), 3), np.int32)
            elif found:
                yield self._found[:found].copy()
            start = end


@kernel
def _compare(
    pivots: Ints,
    start: int,
    cores: Ints,
    core_offsets: Ints,
    low: int,
    reducer: int,
    reducers: int,
    key_only: bool,
    marks: Bools,
    counts: Ints,
    triangles: Ints,
) -> tuple[int, int]:
    """Go on from `start` while `triangles` has room. Return where that was, and how many it holds."""
    listed = 0
    while start < len(pivots):
        length, pivot = pivots[start + LENGTH], pivots[start + SENDER]
        if len(triangles) and listed + length * (length - 1) // 2 > len(triangles):
            break
        first, end = start + HEAD, start + HEAD + length
        marked = False
        for position in range(first, end):
            core = pivots[position]
            slot = core // reducers
            if core - slot * reducers != reducer or (key_only and slot != pivots[start + KEY]):
                continue
            if not 0 <= slot - low < len(core_offsets) or core_offsets[slot - low] < 0:
                continue
            if not marked:
                marked = True
                for other in range(first, end):
                    marks[pivots[other]] = True
            own, closed = core_offsets[slot - low], 0
            for onward in range(own + HEAD, own + HEAD + cores[own + LENGTH]):
                third = cores[onward]
                if marks[third]:
                    closed += 1
                    counts[third] += 1
                    if len(triangles):
                        triangles[listed, 0], triangles[listed, 1], triangles[listed, 2] = pivot, core, third
                        listed += 1
            counts[core] += closed
            counts[pivot] += closed
        if marked:
            for position in range(first, end):
                marks[pivots[position]] = False
        start = end
    return start, listed
