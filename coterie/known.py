"""The part of a network that a crawl has seen, as arrays that grow."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.graph import Bools, Graph, Ints
from coterie.growing import grow_in_place, grown
from coterie.jit import LOOK_AHEAD, as_int, inlined, kernel, prefetch

UNKNOWN_DEGREE = -1
UNSEALED = -1
_NO_BLOCK = -1
_NARROW_POOL = 2**32 - 1


class State(IntEnum):
    WAITING = 0  # on the frontier
    TAKEN = 1  # being fetched; never stored
    FETCHED = 2
    PARTIAL = 3  # its list was capped or broke off
    PRIVATE = 4
    GONE = 5
    FAILED = 6
    ERASED = 7  # forgotten or opted out; only its number is left


LAST_UNFINISHED = State.TAKEN.value


class TieLists(NamedTuple):
    """Each of `sources` is tied to as many of `targets`, taken in turn, as `lengths` says."""

    sources: Ints  # int32, as are the others
    lengths: Ints
    targets: Ints


class KnownGraph:
    """Accounts are numbered from 0 in the order seen. Arrays are longer than `size`, and move as they grow.

    The known ties of any account, fetched or not, are `pool[offsets[account]:][:counts[account]]`, unsorted.
    For an account on the frontier, `counts` is therefore its references.

    A list lies in a block of the pool whose length is the next power of two. The block that it outgrows is used
    again by another, so a tie takes about ten bytes.
    """

    def __init__(self) -> None:
        self.size = 0
        self.tie_count = 0
        self.states: Ints = np.zeros(0, np.int8)
        self.degrees: Ints = np.zeros(0, np.int32)  # as the source states them
        self.sealed: Ints = np.zeros(0, np.int32)  # the sealed community, or UNSEALED
        self.offsets: NDArray[Any] = np.zeros(0, np.uint32)  # int64 past `_NARROW_POOL`
        self.counts: Ints = np.zeros(0, np.int32)
        self.pool: Ints = np.zeros(1024, np.int32)
        self._marks: Ints = np.zeros(0, np.int32)  # scratch, all zero between calls
        # The offset of a free block of each power of two. Item 0 is where the unused end of the pool begins.
        self._free: Ints = np.array([0] + [_NO_BLOCK] * 31, np.int64)

    @classmethod
    def restored(cls, ties: Sequence[TieLists], states: Ints, degrees: Ints, sealed: Ints) -> KnownGraph:
        """`ties` hold each tie once."""
        known = cls()
        known.size, known.tie_count = len(states), sum(len(lists.targets) for lists in ties)
        known._reserve()
        known.states[: known.size], known.degrees[: known.size] = states, degrees
        known.sealed[: known.size] = sealed
        if ties:
            for lists in ties:
                _count_ends(*lists, known.counts)
            known._widen_offsets(8 * known.tie_count)  # the most that the pool can be
            known._free[0] = _lay_out(known.counts[: known.size], known.offsets)
            known.pool = grown(known.pool[:0], known._free.item(0))
            for lists in ties:
                _fill(*lists, known.offsets, known.counts, known.pool)
        return known

    def add_accounts(self, degrees: Ints | Sequence[int]) -> int:
        """Add one waiting account for each stated degree, and return the number of the first."""
        first = self.size
        self.size += len(degrees)
        self._reserve()
        self.degrees[first : self.size], self.sealed[first : self.size] = degrees, UNSEALED
        return first

    def add_ties(self, account: int, friends: Ints) -> Ints:
        """Tie `account` to `friends` (int32), and return those to whom it was not tied before."""
        new, needed = _select_new(account, friends, self.offsets, self.counts, self.pool, self._marks)
        if self._free.item(0) + needed > len(self.pool):
            grow_in_place(self, "pool", self._free.item(0) + needed)
            self._widen_offsets(len(self.pool))
        _link(account, new, self.offsets, self.counts, self.pool, self._free)
        self.tie_count += len(new)
        return new

    def remove_ties(self, account: int, friends: Ints) -> Ints:
        """Untie `account` from `friends`, and return those to whom it was tied."""
        own = self.friends(account)
        parted = np.isin(own, friends)
        former = own[parted]
        own[: len(own) - len(former)] = own[~parted]
        self.counts[account] -= len(former)
        for friend in former.tolist():
            theirs = self.friends(friend)
            theirs[:-1] = theirs[theirs != account]
        self.counts[former] -= 1
        self.tie_count -= len(former)
        return former

    def erase(self, account: int) -> Ints:
        """Drop an account's ties and membership, and return its former friends."""
        self.states[account], self.sealed[account] = State.ERASED, UNSEALED
        return self.remove_ties(account, self.friends(account))

    def friends(self, account: int) -> Ints:
        offset = self.offsets[account]
        return self.pool[offset : offset + self.counts[account]]

    def neighbours(self, accounts: Ints) -> tuple[Ints, Ints]:
        """Everyone tied to any of `accounts` (int32), and to how many of them."""
        return _count_ties(accounts, self.offsets, self.counts, self.pool, self._marks)

    def finished_friends(self, accounts: Ints) -> Ints:
        """The neighbours that have left the frontier, which may be one in a hundred."""
        return _finished_friends(accounts, self.offsets, self.counts, self.pool, self.states, self._marks)

    def is_among(self, accounts: Ints, others: Ints) -> Bools:
        return _is_among(accounts, others, self._marks)

    def communities(self) -> Iterator[tuple[int, Ints]]:
        """The id and members of each sealed community of level 0."""
        members = np.flatnonzero(self.sealed[: self.size] != UNSEALED).astype(np.int32)
        members = members[self.sealed[members].argsort(kind="stable")]
        ids, firsts = np.unique(self.sealed[members], return_index=True)
        return zip(ids.tolist(), np.split(members, firsts)[1:], strict=True)

    def adjacency(self, accounts: Ints) -> tuple[Ints, Ints]:
        """The ties among `accounts` (int32) as unsorted CSR arrays, numbered in the order given."""
        self._marks[accounts] = np.arange(1, len(accounts) + 1)
        indptr, indices = _ties_among(accounts, self.offsets, self.counts, self.pool, self._marks)
        self._marks[accounts] = 0
        return indptr, indices

    def subgraph(self, accounts: Ints) -> Graph:
        """The ties among `accounts`, numbered in the order given, in time proportional to their ties."""
        indptr, targets = self.adjacency(accounts.astype(np.int32))
        sources = np.repeat(np.arange(len(accounts), dtype=np.int32), np.diff(indptr))
        forward = sources < targets
        return Graph.from_edges(sources[forward], targets[forward], range(len(accounts)))

    def among(self, accounts: Ints) -> KnownGraph:
        """`accounts` (int32) and the ties among them, numbered in the order given. Add nothing to it."""
        part = KnownGraph.restored([], self.states[accounts], self.degrees[accounts], self.sealed[accounts])
        indptr, part.pool = self.adjacency(accounts)
        part.offsets, part.counts = indptr[:-1], np.diff(indptr).astype(np.int32)
        part.tie_count = len(part.pool) // 2
        return part

    def _reserve(self) -> None:
        if self.size > len(self.states):
            for name in ("states", "degrees", "sealed", "offsets", "counts", "_marks"):
                setattr(self, name, grown(getattr(self, name), self.size))

    def _widen_offsets(self, pool_length: int) -> None:
        if pool_length > _NARROW_POOL:
            self.offsets = self.offsets.astype(np.int64, copy=False)


@inlined
def _power(count: int) -> int:
    """Of two, for the block that holds a list. The least block has room for the offset of another."""
    power = 1
    while 1 << power < count:
        power += 1
    return power


@kernel
def _select_new(
    account: int, friends: Ints, offsets: Ints, counts: Ints, pool: Ints, marks: Ints
) -> tuple[Ints, int]:
    """The friends not yet tied to `account`, and the most pool space that linking them can take."""
    old = pool[offsets[account] : offsets[account] + counts[account]]
    marks[account] = 1
    for friend in friends:
        prefetch(marks, friend)
        prefetch(counts, friend)
        prefetch(offsets, friend)
    for friend in old:
        marks[friend] = 1
    new = np.empty(len(friends), np.int32)
    found = needed = 0
    for friend in friends:
        if marks[friend] == 0:
            marks[friend] = 1
            new[found] = friend
            found += 1
            prefetch(pool, offsets[friend] + counts[friend])
            if counts[friend] & (counts[friend] - 1) == 0:
                needed += 2 * counts[friend] + 2
    marks[account] = 0
    for friend in old:
        marks[friend] = 0
    for friend in friends:
        marks[friend] = 0
    return new[:found], needed + 2 * (len(old) + found)


@kernel
def _link(account: int, new: Ints, offsets: Ints, counts: Ints, pool: Ints, free: Ints) -> None:
    if len(new):
        _make_room(account, counts[account] + len(new), offsets, counts, pool, free)
    for friend in new:
        if counts[friend] & (counts[friend] - 1) == 0:  # or its block cannot be full
            _make_room(friend + 0, counts[friend] + 1, offsets, counts, pool, free)
        pool[offsets[friend] + counts[friend]] = account
        pool[offsets[account] + counts[account]] = friend
        counts[friend] += 1
        counts[account] += 1


@inlined
def _make_room(account: int, count: int, offsets: Ints, counts: Ints, pool: Ints, free: Ints) -> None:
    """A free block begins with the offset of the next one of its length, in two halves."""
    old, held, power = as_int(offsets[account]), counts[account] + 0, _power(count)
    if held and _power(held) == power:
        return
    if free[power] == _NO_BLOCK:
        block = free[0]
        free[0] += 1 << power
    else:
        block = free[power]
        free[power] = pool[block] << 31 | pool[block + 1]
    for slot in range(held):
        pool[block + slot] = pool[old + slot]
    offsets[account] = block
    if held:
        power = _power(held)
        pool[old], pool[old + 1], free[power] = free[power] >> 31, free[power] & 0x7FFFFFFF, old


@kernel
def _count_ends(sources: Ints, lengths: Ints, targets: Ints, counts: Ints) -> None:
    for row in range(len(sources)):
        counts[sources[row]] += lengths[row]
    for target in targets:
        counts[target] += 1


@kernel
def _lay_out(counts: Ints, offsets: Ints) -> int:
    """Give each account an empty block for as many ties as `counts` says, and return the length of them all."""
    used = 0
    for account in range(len(counts)):
        if counts[account]:
            offsets[account] = used
            used += 1 << _power(counts[account] + 0)
            counts[account] = 0
    return used


@kernel
def _fill(sources: Ints, lengths: Ints, targets: Ints, offsets: Ints, counts: Ints, pool: Ints) -> None:
    first = 0
    for row in range(len(sources)):
        source, listed = sources[row], targets[first : first + lengths[row]]
        for target in listed:
            prefetch(offsets, target)
            prefetch(counts, target)
        for target in listed:
            prefetch(pool, offsets[target] + counts[target])
        for target in listed:
            pool[offsets[source] + counts[source]] = target
            pool[offsets[target] + counts[target]] = source
            counts[source] += 1
            counts[target] += 1
        first += lengths[row]


@inlined
def _volume(accounts: Ints, counts: Ints) -> int:
    volume = 0
    for account in accounts:
        volume += counts[account]
    return volume


@inlined
def _next_friends(
    accounts: Ints, row: int, offsets: Ints, counts: Ints, pool: Ints, by_account: Ints
) -> Ints:
    """The friends of the account in `row`. Meanwhile, what the next two rows need is loaded."""
    coming = offsets[accounts[min(row + 2, len(accounts) - 1)]]
    for line in range(LOOK_AHEAD):
        prefetch(pool, coming + 16 * line)
    account = accounts[row]
    friends: Ints = pool[offsets[account] : offsets[account] + counts[account]].view(np.uint32)
    for friend in friends:
        prefetch(by_account, friend)
    return friends


@kernel
def _count_ties(accounts: Ints, offsets: Ints, counts: Ints, pool: Ints, marks: Ints) -> tuple[Ints, Ints]:
    friends, found = np.empty(min(_volume(accounts, counts), len(marks)) + 1, np.int32), 0
    for row in range(len(accounts)):
        for friend in _next_friends(accounts, row, offsets, counts, pool, marks):
            friends[found] = friend
            found += marks[friend] == 0
            marks[friend] += 1
    ties = np.empty(found, np.int32)
    for place in range(found):
        ties[place], marks[friends[place]] = marks[friends[place]], 0
    return friends[:found], ties


@kernel
def _finished_friends(
    accounts: Ints, offsets: Ints, counts: Ints, pool: Ints, states: Ints, marks: Ints
) -> Ints:
    friends, found = np.empty(min(_volume(accounts, counts), len(marks)), np.int32), 0
    for row in range(len(accounts)):
        for friend in _next_friends(accounts, row, offsets, counts, pool, states):
            if states[friend] > LAST_UNFINISHED and not marks[friend]:
                friends[found], marks[friend] = friend, 1
                found += 1
    for friend in friends[:found]:
        marks[friend] = 0
    return friends[:found]


@kernel
def _is_among(accounts: Ints, others: Ints, marks: Ints) -> Bools:
    among = np.empty(len(accounts), np.bool_)
    for other in others:
        marks[other] = 1
    for place in range(len(accounts)):
        among[place] = marks[accounts[place]]
    for other in others:
        marks[other] = 0
    return among


@kernel
def _ties_among(accounts: Ints, offsets: Ints, counts: Ints, pool: Ints, numbers: Ints) -> tuple[Ints, Ints]:
    """`numbers` counts `accounts` from 1, and is 0 for all others."""
    indptr, found = np.zeros(len(accounts) + 1, np.int64), 0
    indices = np.empty(_volume(accounts, counts) + 1, np.int32)
    for row in range(len(accounts)):
        for friend in _next_friends(accounts, row, offsets, counts, pool, numbers):
            indices[found] = numbers[friend] - 1
            found += numbers[friend] != 0
        indptr[row + 1] = found
    return indptr, indices[:found]
