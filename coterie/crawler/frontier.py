"""The accounts that wait to be fetched, in a tournament whose scores change in O(log n)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coterie.graph import Floats, Ints
from coterie.growing import zeros
from coterie.jit import LOOK_AHEAD, inlined, kernel, prefetch

_WIDTH = 16
_ABSENT, _SIGN = np.uint64(0), np.uint64(1 << 63)

Keys = NDArray[np.uint64]  # scores in the same order, but all above 0, so that unused room takes no memory


class Frontier:
    """The highest score comes first, and among equals the account seen first.

    The first round has each account's score, and each later one the best of every `_WIDTH` in the round before.
    Most changes stop at the second, which fits in the cache, where a heap's would wander through memory.
    """

    def __init__(self) -> None:
        self._size = 0
        self._tree: Keys = np.zeros(_WIDTH, np.uint64)  # the rounds, end to end
        self._rounds: Ints = np.array([0, _WIDTH])  # where each begins, and where the last ends

    def __len__(self) -> int:
        return self._size

    def __contains__(self, account: int) -> bool:
        return account < self._rounds.item(1) and self._tree.item(account) != 0

    def reserve(self, account_count: int) -> None:
        """Make room for accounts numbered below `account_count`."""
        held = self._rounds.item(1)
        if account_count > held:
            lengths = [_padded(2 * account_count)]
            while lengths[-1] > _WIDTH:
                lengths.append(_padded(lengths[-1] // _WIDTH))
            tree = zeros((sum(lengths),), np.uint64)
            tree[:held] = self._tree[:held]
            self._tree, self._rounds = tree, np.cumsum([0, *lengths])
            _play(held, self._tree, self._rounds)

    def set_scores(self, accounts: Ints, scores: Floats) -> None:
        """Add `accounts` (int32), or move those already here."""
        self._size += _set_scores(accounts, scores, self._tree, self._rounds)

    def best(self) -> int:
        return _best(self._tree, self._rounds)

    def first(self, count: int) -> list[int]:
        """Up to `count` accounts, best first."""
        accounts: list[int] = _first(min(count, self._size), self._tree, self._rounds).tolist()
        return accounts

    def remove(self, account: int) -> None:
        if account in self:
            self._size -= 1
            _remove(account, self._tree, self._rounds)


def _padded(length: int) -> int:
    return length + -length % _WIDTH


@inlined
def _key(score: float) -> np.uint64:
    bits = np.float64(score + 0.0).view(np.uint64)  # the sum turns -0 into 0
    return ~bits if bits >= _SIGN else bits | _SIGN


@inlined
def _highest(tree: Keys, first: int) -> np.uint64:
    highest = _ABSENT
    for place in range(np.uint64(first), np.uint64(first + _WIDTH)):
        highest = max(highest, tree[place])
    return highest


@inlined
def _change(place: int, score: np.uint64, tree: Keys, rounds: Ints) -> None:
    old, tree[place] = tree[place], score
    for round_ in range(1, len(rounds) - 1):
        place //= _WIDTH
        best = tree[rounds[round_] + place]
        if score < best and old == best:
            score = _highest(tree, rounds[round_ - 1] + _WIDTH * place)
        elif score < best:
            break
        if score == best:
            break
        old, tree[rounds[round_] + place] = best, score


@kernel
def _play(held: int, tree: Keys, rounds: Ints) -> None:
    for round_ in range(1, len(rounds) - 1):
        held = -(-held // _WIDTH)
        for place in range(held):
            tree[rounds[round_] + place] = _highest(tree, rounds[round_ - 1] + _WIDTH * place)


@kernel
def _set_scores(accounts: Ints, scores: Floats, tree: Keys, rounds: Ints) -> int:
    """Returns how many are new."""
    new = 0
    for index in range(len(accounts)):
        coming = accounts[min(index + LOOK_AHEAD, len(accounts) - 1)]
        prefetch(tree, coming)
        prefetch(tree, rounds[1] + coming // _WIDTH)
        new += tree[accounts[index]] == _ABSENT
        _change(accounts[index] + 0, _key(scores[index]), tree, rounds)
    return new


@kernel
def _remove(account: int, tree: Keys, rounds: Ints) -> None:
    _change(account, _ABSENT, tree, rounds)


@kernel
def _best(tree: Keys, rounds: Ints) -> int:
    place, highest = 0, _highest(tree, rounds[-2])
    for round_ in range(len(rounds) - 2, -1, -1):
        place *= _WIDTH
        while tree[rounds[round_] + place] != highest:
            place += 1
    return place


@kernel
def _first(count: int, tree: Keys, rounds: Ints) -> Ints:
    accounts, scores = np.empty(count, np.int32), np.empty(count, np.uint64)
    for index in range(count):
        accounts[index] = best = _best(tree, rounds)
        scores[index] = tree[best]
        _remove(best, tree, rounds)
    for index in range(count):
        _change(accounts[index] + 0, scores[index], tree, rounds)
    return accounts
