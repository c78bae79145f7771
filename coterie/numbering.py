"""From an account's id to its number, in 20 bytes an account however long the ids are."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coterie.graph import Ints
from coterie.growing import grown, zeros
from coterie.jit import LOOK_AHEAD, as_int, inlined, kernel, prefetch

ABSENT = -1
_FULLEST = 0.75
_HALF = np.uint64(32)

Prints = NDArray[np.uint32]  # a row of three for each id; the last is odd, or 0 if there is no id
Factors = NDArray[np.uint64]


class Numbers:
    """Numbers ids from 0 in the order added. It keeps a fingerprint of each, and not the id itself.

    A fingerprint comes from two sums of the id's bytes, each times a secret random factor (multilinear hashing).
    Among a billion ids, even ones that a server chose, the chance that any two share one is under 1 in 10^9.
    """

    def __init__(self, expected: int = 0) -> None:
        self._size = 0
        self._factors: Factors = np.zeros((0, 2), np.uint64)  # for each place in an id
        self._prints: Prints = np.zeros((0, 3), np.uint32)  # by number
        self._slots: Ints = np.zeros(1, np.int32)  # a hash table with linear probing, of numbers plus 1
        self._reserve(expected)

    def add(self, ids: Sequence[str]) -> tuple[Ints, list[int]]:
        """The number of each id, and the places in `ids` of those that are new."""
        self._reserve(self._size + len(ids))
        numbers, new = _look_up(self._prints_of(ids), self._slots, self._prints, self._size)
        self._size += len(new)
        return numbers, new.tolist()

    def extend(self, ids: bytes, count: int, separator: bytes, gap: bytes) -> None:
        """Number `count` ids in UTF-8 without looking for them. A `gap` in the place of one uses up a number."""
        first, self._size = self._size, self._size + count
        assert self._size <= len(self._prints), "more ids than were expected"
        prints = self._prints[first : self._size]
        prints[:] = self._fingerprint(ids, count, ord(separator))
        prints[(prints == self._fingerprint(gap, 1, 0)).all(axis=1)] = 0
        _place(first, self._size, self._slots, self._prints)

    def find(self, ids: Sequence[str]) -> Ints:
        """The number of each id, or ABSENT."""
        return _look_up(self._prints_of(ids), self._slots, self._prints, ABSENT)[0]

    def get(self, id_: str) -> int | None:
        number: int = self.find([id_]).item()
        return None if number == ABSENT else number

    def pop(self, id_: str) -> int | None:
        """Remove an id. Its number is not used again."""
        number = self.get(id_)
        if number is not None:
            self._prints[number] = 0
        return number

    def _prints_of(self, ids: Sequence[str]) -> Prints:
        if "\0" in "".join(ids):  # it would end the id, so it becomes a pair that UTF-8 never has
            text = b"\0".join(id_.encode(errors="surrogatepass").replace(b"\0", b"\xc0\x80") for id_ in ids)
        else:
            text = "\0".join(ids).encode(errors="surrogatepass")
        return self._fingerprint(text, len(ids), 0)

    def _fingerprint(self, text: bytes, count: int, separator: int) -> Prints:
        prints = np.empty((count, 3), np.uint32)
        while not _sum_up(text, separator, self._factors, prints):
            more = np.frombuffer(os.urandom(16 * (len(self._factors) + 64)), np.uint64)
            self._factors = np.concatenate([self._factors, more.reshape(-1, 2)])
        return prints

    def _reserve(self, size: int) -> None:
        if size > len(self._prints):
            self._prints = grown(self._prints[: self._size], size)
        if size > _FULLEST * len(self._slots):
            self._slots = zeros((1 << int(size / _FULLEST).bit_length(),), np.int32)
            _place(0, self._size, self._slots, self._prints)


@kernel
def _sum_up(text: bytes, separator: int, factors: Factors, prints: Prints) -> bool:
    """False if an id is longer than `factors`."""
    at, end = np.uint64(0), np.uint64(len(text))
    for row in range(len(prints)):
        one = other = place = np.uint64(0)
        while at < end and text[at] != separator:
            if place == len(factors):
                return False
            one += factors[place, 0] * np.uint64(text[at])
            other += factors[place, 1] * np.uint64(text[at])
            at, place = at + np.uint64(1), place + np.uint64(1)
        at += np.uint64(1)
        prints[row, 0], prints[row, 1], prints[row, 2] = one >> _HALF, other >> _HALF, one | np.uint64(1)
    return True


@inlined
def _first_slot(prints: Prints, row: int, slots: Ints) -> int:
    """The product breaks up the even spacing that sums give to ids such as 1, 2, 3."""
    mixed = as_int(prints[row, 0]) * as_int(prints[row, 2]) >> 16 ^ as_int(prints[row, 1])
    return mixed & len(slots) - 1


@kernel
def _look_up(sought: Prints, slots: Ints, prints: Prints, next_number: int) -> tuple[Ints, Ints]:
    """Absent ids are numbered from `next_number`, unless that is ABSENT."""
    count, added = len(sought), 0
    numbers, new = np.empty(count, np.int32), np.empty(count, np.int32)
    for row in range(count):
        prefetch(slots, _first_slot(sought, row, slots))
    for row in range(count):
        coming = _first_slot(sought, min(row + LOOK_AHEAD, count - 1), slots)
        for slot in range(coming, min(coming + 3, len(slots))):
            prefetch(prints, 3 * slots[slot] - 3)
        slot = _first_slot(sought, row, slots)
        one, two, three = sought[row, 0], sought[row, 1], sought[row, 2]
        while slots[slot]:
            number = slots[slot] - 1
            if prints[number, 0] == one and prints[number, 1] == two and prints[number, 2] == three:
                break
            slot = (slot + 1) & len(slots) - 1
        if not slots[slot] and next_number != ABSENT:
            number = next_number + added
            slots[slot], new[added] = number + 1, row
            prints[number, 0], prints[number, 1], prints[number, 2] = one, two, three
            added += 1
        numbers[row] = slots[slot] - 1
    return numbers, new[:added]


@kernel
def _place(first: int, end: int, slots: Ints, prints: Prints) -> None:
    for number in range(first, end):
        prefetch(slots, _first_slot(prints, min(number + LOOK_AHEAD, end - 1), slots))
        if prints[number, 2]:
            slot = _first_slot(prints, number, slots)
            while slots[slot]:
                slot = (slot + 1) & len(slots) - 1
            slots[slot] = number + 1
