"""Bermuda-VC's reducer (Xiao, section 3.3): its own lists stream past, and pivots' lists wait in a bounded buffer.

Usage tracking drops a message after its last use. If the buffer would still overflow, the slots are cut into
buckets: a message is held only for its uses in the present bucket, and is backed up on disk for each later bucket
that needs it.

Two departures from the paper save bytes and change nothing else. A message's access pattern is read off its own
list, so neither that nor the cores' lower neighbours are sent. And the last slot that needs a message stands in
for its usage counter.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

import numpy as np

from coterie.cluster.parcels import Parcel
from coterie.cluster.triangles.finder import Cores, Finder
from coterie.cluster.triangles.messages import Mail
from coterie.cluster.triangles.records import (
    BATCH_WORDS,
    KEY,
    Stream,
    copy_records,
    offsets_of,
    select,
    sizes_of,
    uses_of,
)
from coterie.graph import Bools, Ints

FEWEST_STEPS = 8  # in which the cores stream past, however large the buffer


class Sweep:
    def __init__(self, inbox: Sequence[Mail], finder: Finder, slots: int, buffer_bytes: int) -> None:
        self.inbox, self.finder, self.slots = inbox, finder, slots
        capacity = buffer_bytes // 4
        self.buckets, needed = self._plan_buckets(capacity)
        self.steps = np.union1d(self.buckets, self._plan_steps(capacity // 4))
        self.buffer = np.empty(min(capacity, needed), np.int32)
        self.used = self.peak = 0
        self.backups = Parcel()
        self._backed_up: list[list[Stream]] = [[] for _ in self.buckets]

    def run(self) -> Iterator[Ints]:
        core_streams = [Stream(mail.cores) for mail in self.inbox]
        pivot_streams = [Stream(mail.pivots) for mail in self.inbox]
        for low, high in pairwise(self.steps.tolist()):
            bucket = int(np.searchsorted(self.buckets, low, "right")) - 1
            cores = Cores.of(chain.from_iterable(stream.batches(high) for stream in core_streams), low, high)
            yield from self.finder.compare(self.buffer[: self.used], cores)
            self._evict(high)
            for stream in self._backed_up[bucket]:
                for batch in stream.batches():
                    yield from self.finder.compare(batch, cores)
                    self._put(batch, self._uses(batch), high, bucket)
            self._backed_up[bucket] = []
            for batch in _joined(chain.from_iterable(stream.batches(high) for stream in pivot_streams)):
                yield from self.finder.compare(batch, cores)
                uses = self._uses(batch)
                self._put(batch, uses, high, bucket)
                self._back_up(batch, uses, bucket)

    def _put(self, batch: Ints, uses: tuple[Ints, Ints], low: int, bucket: int) -> None:
        """Keep the messages that this bucket needs again, each under the last slot that does."""
        offsets, slots = uses
        ahead = (slots >= low) & (slots < self.buckets[bucket + 1])
        offsets, slots = offsets[ahead], slots[ahead]
        last = _lasts(offsets)
        batch[offsets[last] + KEY] = slots[last]
        kept = select(batch, offsets[last])
        self.buffer[self.used : self.used + len(kept)] = kept
        self.used += len(kept)
        self.peak = max(self.peak, self.used)

    def _evict(self, low: int) -> None:
        offsets = offsets_of(self.buffer[: self.used])
        self.used = copy_records(self.buffer, offsets[self.buffer[offsets + KEY] >= low], self.buffer)

    def _back_up(self, batch: Ints, uses: tuple[Ints, Ints], bucket: int) -> None:
        offsets, slots = uses
        buckets = np.searchsorted(self.buckets, slots, "right") - 1
        later = np.flatnonzero((buckets > bucket) & (_lasts(offsets) | _lasts(buckets)))
        later = later[np.argsort(buckets[later], kind="stable")]
        offsets, buckets = offsets[later], buckets[later]
        last = _lasts(buckets)
        bounds = [
            len(self.backups),
            *(len(self.backups) + np.cumsum(sizes_of(batch, offsets))[last]).tolist(),
        ]
        for number, (start, stop) in zip(buckets[last].tolist(), pairwise(bounds), strict=True):
            self._backed_up[number].append(Stream(self.backups, start, stop))
        for part in np.array_split(offsets, 1 + (bounds[-1] - bounds[0]) // (1 << 20)):
            self.backups.append(select(batch, part))

    def _plan_buckets(self, capacity: int) -> tuple[Ints, int]:
        """The buckets' bounds, and the most that one bucket for all slots would hold."""
        change, reuse = np.zeros(self.slots, np.int64), np.zeros(self.slots, np.int64)
        for batch in chain.from_iterable(Stream(mail.pivots).batches() for mail in self.inbox):
            offsets, slots = self._uses(batch)
            sizes, last = sizes_of(batch, offsets), _lasts(offsets)
            first = np.roll(last, 1)
            np.add.at(change, slots, sizes * first - sizes * last)
            np.add.at(reuse, slots, sizes * ~first)
        needed = int(np.cumsum(change).max(initial=0))
        # Whatever a bucket holds, it holds for a use that is not the message's first. So `reuse` bounds it.
        return _cut(reuse, capacity if needed > capacity else int(reuse.sum())), needed

    def _plan_steps(self, most: int) -> Ints:
        sizes = np.zeros(self.slots, np.int64)
        for batch in chain.from_iterable(Stream(mail.cores).batches() for mail in self.inbox):
            offsets = offsets_of(batch)
            sizes[batch[offsets + KEY]] = sizes_of(batch, offsets)
        return _cut(sizes, min(most, int(sizes.sum()) // FEWEST_STEPS))

    def _uses(self, batch: Ints) -> tuple[Ints, Ints]:
        return uses_of(batch, self.finder.reducer, self.finder.reducers)


def _cut(sizes: Ints, most: int) -> Ints:
    """Bounds of runs that add up to `most` or less. A larger item is alone, and so needs nothing kept."""
    totals = np.concatenate([[0], np.cumsum(sizes)])
    bounds = [0]
    while bounds[-1] < len(sizes):
        bounds.append(
            max(bounds[-1] + 1, int(np.searchsorted(totals, totals[bounds[-1]] + most, "right")) - 1)
        )
    return np.array(bounds)


def _lasts(values: Ints) -> Bools:
    """Where each run of equal values ends."""
    return np.diff(values, append=-1) != 0  # type: ignore[no-any-return]


def _joined(batches: Iterator[Ints]) -> Iterator[Ints]:
    """Small batches joined, since each costs a write for every later bucket."""
    waiting: list[Ints] = []
    for batch in batches:
        waiting.append(batch)
        if sum(map(len, waiting)) >= BATCH_WORDS:
            yield np.concatenate(waiting)
            waiting = []
    if waiting:
        yield np.concatenate(waiting)
