"""Who lists each account, kept as the counts that a strategy scores by."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coterie.crawler.candidates import Candidates
from coterie.crawler.sealing.census import Census
from coterie.graph import Ints
from coterie.growing import grown
from coterie.jit import LOOK_AHEAD, kernel, prefetch
from coterie.known import KnownGraph, State

# An account's counts share a row, since on a large frontier each place in memory costs more than any sum.
_FOCUS, _SEALED, _LAST_LISTED = range(3)
_WAITING, _TAKEN = State.WAITING.value, State.TAKEN.value

Rows = NDArray[np.uint32]


class References:
    """The methods that change counts return the accounts that have to be scored again."""

    def __init__(self, known: KnownGraph, order: Ints) -> None:
        """`order` has the finished accounts in the order fetched."""
        self._known = known
        self._rows: Rows = np.zeros((0, 3), np.uint32)
        self._near_focus: list[Ints] = []  # every account whose focus references are not 0
        self.reserve()
        self._listings = _recall(
            order,
            known.offsets,
            known.counts,
            known.pool,
            known.states[: known.size],
            known.sealed[: known.size],
            self._rows,
        )

    def reserve(self) -> None:
        if self._known.size > len(self._rows):
            self._rows = grown(self._rows, self._known.size)

    def from_focus(self, account: int) -> int:
        return self._rows.item(account, _FOCUS)

    def add_page(self, account: int, new: Ints, *, in_focus: bool) -> None:
        """`account` has listed the friends `new`."""
        sealed = self._known.sealed.item(account) >= 0  # sealed unread, and now tried again
        _list(new, self._listings, sealed, in_focus and not sealed, self._rows)
        self._listings += len(new)
        if in_focus and not sealed:
            self._near_focus.append(new)

    def seal(self, members: Ints) -> Ints:
        friends, ties = self._known.neighbours(members)
        self._rows[:, _SEALED][friends] += ties.view(np.uint32)
        return friends

    def unseal(self, account: int) -> None:
        self._rows[self._known.friends(account), _SEALED] -= 1

    def move_focus(self, members: Ints) -> Ints:
        near, ties = self._known.neighbours(members)
        before, self._near_focus = np.concatenate([near[:0], *self._near_focus]), [near]
        return _refocus(before[~self._known.is_among(before, near)], near, ties, self._rows)

    def candidates(self, accounts: Ints, census: Census, *, guess_low: bool) -> Candidates:
        """Of those of `accounts` that are waiting."""
        known = self._known
        accounts, (references, focus, sealed), last = _gather(
            accounts, known.states, known.counts, self._rows
        )
        degrees = census.degrees(known, accounts, guess_low=guess_low)
        return Candidates(accounts, references, degrees, focus, sealed, last)


@kernel
def _recall(
    order: Ints, offsets: Ints, counts: Ints, pool: Ints, states: Ints, sealed: Ints, rows: Rows
) -> int:
    listings = 0
    for account in order:
        friends = pool[offsets[account] : offsets[account] + counts[account]]
        _list(friends, listings, sealed[account] >= 0, False, rows)
        listings += len(friends)
    for account in np.flatnonzero((sealed >= 0) & (states <= _TAKEN)):  # sealed unread, to be tried again
        for friend in pool[offsets[account] : offsets[account] + counts[account]]:
            rows[friend, _SEALED] += 1
    return listings


@kernel
def _list(friends: Ints, listings: int, sealed: bool, in_focus: bool, rows: Rows) -> None:
    for friend in friends:
        prefetch(rows, 3 * friend)
    for place, friend in enumerate(friends):
        rows[friend, _FOCUS] += in_focus
        rows[friend, _SEALED] += sealed
        rows[friend, _LAST_LISTED] = listings + place


@kernel
def _refocus(left: Ints, near: Ints, ties: Ints, rows: Rows) -> Ints:
    changed, found = np.empty(len(left) + len(near), np.int32), len(left)
    for place, account in enumerate(left):
        changed[place], rows[account, _FOCUS] = account, 0
    for place, account in enumerate(near):
        prefetch(rows, 3 * near[min(place + LOOK_AHEAD, len(near) - 1)])
        changed[found] = account
        found += rows[account, _FOCUS] != ties[place]
        rows[account, _FOCUS] = ties[place]
    return changed[:found]


@kernel
def _gather(
    accounts: Ints, states: Ints, counts: Ints, rows: Rows
) -> tuple[Ints, tuple[Ints, Ints, Ints], Ints]:
    columns, last, found = np.empty((4, len(accounts)), np.int32), np.empty(len(accounts), np.int64), 0
    for place, account in enumerate(accounts):
        coming = accounts[min(place + LOOK_AHEAD, len(accounts) - 1)]
        prefetch(counts, coming)
        prefetch(rows, 3 * coming)
        columns[0, found], columns[1, found], last[found] = (
            account,
            counts[account],
            rows[account, _LAST_LISTED],
        )
        columns[2, found], columns[3, found] = rows[account, _FOCUS], rows[account, _SEALED]
        found += states[account] == _WAITING
    return columns[0, :found], (columns[1, :found], columns[2, :found], columns[3, :found]), last[:found]
