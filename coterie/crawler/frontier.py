"""The accounts that wait to be fetched, in a binary heap whose scores change in O(log n)."""

from __future__ import annotations

import heapq
from collections.abc import Iterator

import numpy as np

from coterie.graph import Floats, Ints
from coterie.jit import kernel
from coterie.known import grown


class Frontier:
    """The highest score comes first, and among equals the account seen first."""

    def __init__(self) -> None:
        self._size = 0
        self._heap: Ints = np.zeros(1, np.int32)  # counted from 1
        self._places: Ints = np.zeros(0, np.int32)  # in the heap, or 0
        self._scores: Floats = np.zeros(0, np.float64)

    def __len__(self) -> int:
        return self._size

    def __contains__(self, account: int) -> bool:
        return account < len(self._places) and self._places.item(account) != 0

    def __iter__(self) -> Iterator[int]:
        """Best first, at O(log k) for the k-th account."""
        branches = [self._entry(1)] if self._size else []
        while branches:
            _, account, place = heapq.heappop(branches)
            yield account
            for child in range(2 * place, min(2 * place + 1, self._size) + 1):
                heapq.heappush(branches, self._entry(child))

    def reserve(self, account_count: int) -> None:
        """Make room for accounts numbered below `account_count`."""
        if account_count > len(self._places):
            self._heap = grown(self._heap[: self._size + 1], account_count + 1)
            self._places = grown(self._places, account_count)
            self._scores = grown(self._scores, account_count)

    def set_scores(self, accounts: Ints, scores: Floats) -> None:
        """Add `accounts` (int32), or move those already here."""
        self._size = _set_scores(accounts, scores, self._size, self._heap, self._places, self._scores)

    def best(self) -> int:
        return self._heap.item(1)

    def remove(self, account: int) -> None:
        if account in self:
            self._size -= 1
            _remove(account, self._size, self._heap, self._places, self._scores)

    def _entry(self, place: int) -> tuple[float, int, int]:
        account = self._heap.item(place)
        return -self._scores.item(account), account, place


@kernel
def _set_scores(accounts: Ints, values: Floats, size: int, heap: Ints, places: Ints, scores: Floats) -> int:
    for index in range(len(accounts)):
        account = accounts[index]
        if places[account] == 0:
            size += 1
            heap[size], places[account] = account, size
        elif scores[account] == values[index]:
            continue
        scores[account] = values[index]
        _sift(places[account] + 0, size, heap, places, scores)
    return size


@kernel
def _remove(account: int, size: int, heap: Ints, places: Ints, scores: Floats) -> None:
    place = places[account] + 0
    places[account] = 0
    if place <= size:
        heap[place] = heap[size + 1]
        _sift(place, size, heap, places, scores)


@kernel
def _sift(place: int, size: int, heap: Ints, places: Ints, scores: Floats) -> None:
    """Move the account at `place` up or down to where it belongs."""
    account = heap[place]
    while place > 1 and _precedes(account, heap[place // 2], scores):
        heap[place] = heap[place // 2]
        places[heap[place]] = place
        place //= 2
    while 2 * place <= size:
        child = 2 * place
        if child < size and _precedes(heap[child + 1], heap[child], scores):
            child += 1
        if not _precedes(heap[child], account, scores):
            break
        heap[place] = heap[child]
        places[heap[place]] = place
        place = child
    heap[place], places[account] = account, place


@kernel
def _precedes(one: int, other: int, scores: Floats) -> bool:
    return bool(scores[one] > scores[other] or (scores[one] == scores[other] and one < other))
