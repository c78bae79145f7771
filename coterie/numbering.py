"""From an account's id to its number, in 20 bytes an account however long the ids are."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np

from coterie.graph import Ints
from coterie.jit import kernel
from coterie.known import grown

ABSENT = -1
_FULLEST = 0.75
_salted = "\0".__add__


class Numbers:
    """Numbers ids from 0 in the order added. It keeps a 95-bit fingerprint of each, and not the id itself.

    Fingerprints come from Python's own hash of text, whose key is drawn anew by each process. Among a billion ids,
    the chance that any two share one is under 1 in 10^10.
    """

    def __init__(self, expected: int = 0) -> None:
        self._size = 0
        self._keys: Ints = np.zeros(0, np.int64)  # by number; 0 once removed
        self._checks: Ints = np.zeros(0, np.int32)
        self._slots: Ints = np.zeros(1, np.int32)  # a hash table with linear probing, of numbers plus 1
        self._reserve(expected)

    def add(self, ids: Sequence[str]) -> tuple[Ints, list[int]]:
        """The number of each id, and the places in `ids` of those that are new."""
        self._reserve(self._size + len(ids))
        numbers, new = _look_up(_hashes(ids), self._slots, self._keys, self._checks, self._size)
        self._size += len(new)
        return numbers, new.tolist()

    def extend(self, ids: Sequence[str | None]) -> None:
        """Give each the next number, without looking for it first. None uses up a number."""
        first, end = self._size, self._size + len(ids)
        self._reserve(end)
        hashes = _hashes([id_ or "" for id_ in ids] if None in ids else ids).reshape(2, -1)  # type: ignore[arg-type]
        self._keys[first:end], self._checks[first:end] = hashes[0] | 1, hashes[1] >> 32
        if None in ids:
            self._keys[[number for number, id_ in enumerate(ids, first) if id_ is None]] = 0
        _place(first, end, self._slots, self._keys)
        self._size = end

    def find(self, ids: Sequence[str]) -> Ints:
        """The number of each id, or ABSENT."""
        return _look_up(_hashes(ids), self._slots, self._keys, self._checks, ABSENT)[0]

    def get(self, id_: str) -> int | None:
        number: int = self.find([id_]).item()
        return None if number == ABSENT else number

    def pop(self, id_: str) -> int | None:
        """Remove an id. Its number is not used again."""
        number = self.get(id_)
        if number is not None:
            self._keys[number] = 0
        return number

    def _reserve(self, size: int) -> None:
        if size > len(self._keys):
            self._keys = grown(self._keys[: self._size], size)
            self._checks = grown(self._checks[: self._size], size)
        if size > _FULLEST * len(self._slots):
            self._slots = np.zeros(1 << int(size / _FULLEST).bit_length(), np.int32)
            _place(0, self._size, self._slots, self._keys)


def _hashes(ids: Sequence[str]) -> Ints:
    """One hash of every id, and then an independent one of every id."""
    return np.fromiter(map(hash, chain(ids, map(_salted, ids))), np.int64, 2 * len(ids))


@kernel
def _look_up(hashes: Ints, slots: Ints, keys: Ints, checks: Ints, next_number: int) -> tuple[Ints, Ints]:
    """Absent ids are numbered from `next_number`, unless that is ABSENT."""
    count, mask, added = len(hashes) // 2, len(slots) - 1, 0
    numbers, new = np.empty(count, np.int32), np.empty(count, np.int32)
    for place in range(count):
        key, check = hashes[place] | 1, hashes[count + place] >> 32
        slot = key >> 1 & mask
        while slots[slot] and (keys[slots[slot] - 1] != key or checks[slots[slot] - 1] != check):
            slot = (slot + 1) & mask
        if not slots[slot] and next_number != ABSENT:
            number = next_number + added
            slots[slot], keys[number], checks[number], new[added] = number + 1, key, check, place
            added += 1
        numbers[place] = slots[slot] - 1
    return numbers, new[:added]


@kernel
def _place(first: int, end: int, slots: Ints, keys: Ints) -> None:
    mask = len(slots) - 1
    for number in range(first, end):
        if keys[number]:
            slot = keys[number] >> 1 & mask
            while slots[slot]:
                slot = (slot + 1) & mask
            slots[slot] = number + 1
