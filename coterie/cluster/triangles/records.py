"""Messages, packed end to end in int32 arrays as: key, sender, length, and that many higher neighbours.

Node `n` belongs to reducer `n % reducers`, which takes its nodes in order of their slot, `n // reducers`.
A message's key is the first slot that needs it.
"""

import sys
from collections.abc import Iterator

import numpy as np

from coterie.cluster.parcels import Parcel
from coterie.graph import Ints
from coterie.jit import kernel

KEY, SENDER, LENGTH, HEAD = range(4)
BATCH_WORDS = 1 << 18
EVERY_SLOT = sys.maxsize


class Stream:
    """Reads the messages in a parcel, which are sorted by key, a batch at a time."""

    def __init__(self, parcel: Parcel, start: int = 0, stop: int | None = None) -> None:
        self.parcel, self.position, self.stop = parcel, start, len(parcel) if stop is None else stop

    def batches(self, below: int = EVERY_SLOT) -> Iterator[Ints]:
        """The next messages, as far as the key `below`."""
        words = 1024  # doubles, so that a short step reads little beyond its end
        while self.position < self.stop:
            data = self.parcel.read(self.position, min(self.position + words, self.stop))
            if data[KEY] >= below:
                return
            end = _scan(data, below, np.empty(len(data) // HEAD, np.int64))[1]
            words = min(2 * words, BATCH_WORDS) if end else HEAD + int(data[LENGTH]) + BATCH_WORDS
            self.position += end
            if end:
                yield data[:end]


def pack(keys: Ints, rows: Ints, senders: Ints, indptr: Ints, members: Ints) -> Iterator[Ints]:
    """In batches, a message under each key, with the list in its row of the CSR arrays."""
    ends = np.cumsum(np.diff(indptr)[rows] + HEAD)
    keys, rows, senders = (np.asarray(values, np.int64) for values in (keys, rows, senders))
    start = done = 0
    while start < len(rows):
        stop = max(start + 1, int(np.searchsorted(ends, done + BATCH_WORDS)))
        records = np.empty(ends[stop - 1] - done, np.int32)
        _pack(keys[start:stop], rows[start:stop], senders, indptr, members, records)
        yield records
        start, done = stop, ends[stop - 1]


def offsets_of(records: Ints) -> Ints:
    offsets = np.empty(len(records) // HEAD, np.int64)
    return offsets[: _scan(records, EVERY_SLOT, offsets)[0]]


def sizes_of(records: Ints, offsets: Ints) -> Ints:
    return records[offsets + LENGTH].astype(np.int64) + HEAD


def select(records: Ints, offsets: Ints) -> Ints:
    chosen = np.empty(sizes_of(records, offsets).sum(), np.int32)
    copy_records(records, offsets, chosen)
    return chosen


def uses_of(records: Ints, reducer: int, reducers: int) -> tuple[Ints, Ints]:
    """The access patterns: for each use of a message by this reducer, its start and the slot, both ascending."""
    offsets, slots = np.empty(len(records), np.int64), np.empty(len(records), np.int64)
    found = _uses(records, reducer, reducers, offsets, slots)
    return offsets[:found], slots[:found]


@kernel
def copy_records(records: Ints, offsets: Ints, target: Ints) -> int:
    """Pack the chosen messages at the front of `target`, which may be `records` itself."""
    end = 0
    for start in offsets:
        for position in range(start, start + HEAD + records[start + LENGTH]):
            target[end] = records[position]
            end += 1
    return end


@kernel
def _scan(data: Ints, below: int, offsets: Ints) -> tuple[int, int]:
    """How many whole messages have a key under `below`, and where they end."""
    count = end = 0
    while (
        end + HEAD <= len(data) and data[end + KEY] < below and end + HEAD + data[end + LENGTH] <= len(data)
    ):
        offsets[count] = end
        count += 1
        end += HEAD + data[end + LENGTH]
    return count, end


@kernel
def _pack(keys: Ints, rows: Ints, senders: Ints, indptr: Ints, members: Ints, records: Ints) -> None:
    end = 0
    for message in range(len(rows)):
        row = rows[message]
        records[end + KEY], records[end + SENDER] = keys[message], senders[row]
        records[end + LENGTH] = indptr[row + 1] - indptr[row]
        end += HEAD
        for arc in range(indptr[row], indptr[row + 1]):
            records[end] = members[arc]
            end += 1


@kernel
def _uses(records: Ints, reducer: int, reducers: int, offsets: Ints, slots: Ints) -> int:
    found = start = 0
    while start < len(records):
        end = start + HEAD + records[start + LENGTH]
        for position in range(start + HEAD, end):
            if records[position] % reducers == reducer:
                offsets[found], slots[found] = start, records[position] // reducers
                found += 1
        start = end
    return found
