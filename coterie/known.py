"""The part of a network that a crawl has seen, as arrays that grow."""

from __future__ import annotations

from enum import IntEnum
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from coterie.graph import Graph, Ints
from coterie.jit import kernel

UNKNOWN_DEGREE = -1
UNSEALED = -1

Item = TypeVar("Item", bound=np.generic)


class State(IntEnum):
    WAITING = 0  # on the frontier
    TAKEN = 1  # being fetched; never stored
    FETCHED = 2
    PARTIAL = 3  # its list was capped or broke off
    PRIVATE = 4
    GONE = 5
    FAILED = 6
    ERASED = 7  # forgotten or opted out; only its number is left


class KnownGraph:
    """Accounts are numbered from 0 in the order seen. Arrays are longer than `size`, and move as they grow.

    The known ties of any account, fetched or not, are `pool[starts[account]:][:counts[account]]`, unsorted.
    For an account on the frontier, `counts` is therefore its references.
    """

    def __init__(self) -> None:
        self.size = 0
        self.tie_count = 0
        self.states: Ints = np.zeros(0, np.int8)
        self.degrees: Ints = np.zeros(0, np.int32)  # as the source states them
        self.sealed: Ints = np.zeros(0, np.int32)  # the sealed community, or UNSEALED
        self.starts: Ints = np.zeros(0, np.int64)
        self.counts: Ints = np.zeros(0, np.int32)
        self.pool: Ints = np.zeros(1024, np.int32)
        self._room: Ints = np.zeros(0, np.int32)
        self._marks: Ints = np.zeros(0, np.int32)  # scratch, all zero between calls
        self._pool_used = 0

    @classmethod
    def restored(cls, graph: Graph, states: Ints, degrees: Ints, sealed: Ints) -> KnownGraph:
        known = cls()
        known.size, known.tie_count = graph.node_count, graph.edge_count
        known.states, known.degrees = states.astype(np.int8), degrees.astype(np.int32)
        known.sealed = sealed.astype(np.int32)
        known.starts, known.counts = graph.indptr[:-1].copy(), graph.degrees.astype(np.int32)
        known.pool, known._pool_used = graph.indices, len(graph.indices)
        known._room, known._marks = known.counts.copy(), np.zeros(known.size, np.int32)
        return known

    def add_accounts(self, degrees: Ints | list[int]) -> int:
        """Add one waiting account for each stated degree, and return the number of the first."""
        first = self.size
        self.size += len(degrees)
        if self.size > len(self.states):
            for name in ("states", "degrees", "sealed", "starts", "counts", "_room", "_marks"):
                setattr(self, name, grown(getattr(self, name), self.size))
            self.sealed[first:] = UNSEALED
        self.degrees[first : self.size] = degrees
        return first

    def add_ties(self, account: int, friends: Ints) -> Ints:
        """Tie `account` to `friends` (int32), and return those to whom it was not tied before."""
        new, needed = _select_new(
            account, friends, self.starts, self.counts, self.pool, self._room, self._marks
        )
        if self._pool_used + needed > len(self.pool):
            self.pool = grown(self.pool, self._pool_used + needed)
        self._pool_used = _link(
            account, new, self.starts, self.counts, self.pool, self._room, self._pool_used
        )
        self.tie_count += len(new)
        return new

    def erase(self, account: int) -> Ints:
        """Drop an account's ties and membership, and return its former friends."""
        friends = self.friends(account).copy()
        for friend in friends.tolist():
            theirs = self.friends(friend)
            theirs[:-1] = theirs[theirs != account]
        self.counts[friends] -= 1
        self.counts[account], self.states[account], self.sealed[account] = 0, State.ERASED, UNSEALED
        self.tie_count -= len(friends)
        return friends

    def friends(self, account: int) -> Ints:
        start = self.starts[account]
        return self.pool[start : start + self.counts[account]]

    def neighbours(self, accounts: Ints) -> tuple[Ints, Ints]:
        """Everyone tied to any of `accounts` (int32), and to how many of them."""
        found = _count_ties(accounts, self.starts, self.counts, self.pool, self._marks)
        ties = self._marks[found]
        self._marks[found] = 0
        return found, ties

    def adjacency(self, accounts: Ints) -> tuple[Ints, Ints]:
        """The ties among `accounts` (int32) as unsorted CSR arrays, numbered in the order given."""
        self._marks[accounts] = np.arange(1, len(accounts) + 1)
        indptr, indices = _ties_among(accounts, self.starts, self.counts, self.pool, self._marks)
        self._marks[accounts] = 0
        return indptr, indices

    def subgraph(self, accounts: Ints) -> Graph:
        """The ties among `accounts`, numbered in the order given, in time proportional to their ties."""
        indptr, targets = self.adjacency(accounts.astype(np.int32))
        sources = np.repeat(np.arange(len(accounts), dtype=np.int32), np.diff(indptr))
        forward = sources < targets
        return Graph.from_edges(sources[forward], targets[forward], range(len(accounts)))


def grown(array: NDArray[Item], size: int) -> NDArray[Item]:
    """A zero-padded copy with room for `size` items and half as many again."""
    larger = np.zeros(size + size // 2, array.dtype)
    larger[: len(array)] = array
    return larger


@kernel
def _select_new(
    account: int, friends: Ints, starts: Ints, counts: Ints, pool: Ints, room: Ints, marks: Ints
) -> tuple[Ints, int]:
    """The friends not yet tied to `account`, and the most pool space that linking them can take."""
    old = pool[starts[account] : starts[account] + counts[account]]
    marks[account] = 1
    for friend in old:
        marks[friend] = 1
    new = np.empty(len(friends), np.int32)
    found = needed = 0
    for friend in friends:
        if marks[friend] == 0:
            marks[friend] = 1
            new[found] = friend
            found += 1
            if counts[friend] == room[friend]:
                needed += 2 * counts[friend] + 4
    marks[account] = 0
    for friend in old:
        marks[friend] = 0
    for friend in friends:
        marks[friend] = 0
    return new[:found], needed + 2 * len(old) + found


@kernel
def _link(account: int, new: Ints, starts: Ints, counts: Ints, pool: Ints, room: Ints, used: int) -> int:
    if counts[account] + len(new) > room[account]:
        space = counts[account] + max(len(new), counts[account] // 2)
        used = _move(account, space, starts, counts, pool, room, used)
    for friend in new:
        if counts[friend] == room[friend]:
            used = _move(np.int64(friend), 2 * counts[friend] + 4, starts, counts, pool, room, used)  # type: ignore[arg-type]
        pool[starts[friend] + counts[friend]] = account
        pool[starts[account] + counts[account]] = friend
        counts[friend] += 1
        counts[account] += 1
    return used


@kernel
def _move(account: int, space: int, starts: Ints, counts: Ints, pool: Ints, room: Ints, used: int) -> int:
    for offset in range(counts[account]):
        pool[used + offset] = pool[starts[account] + offset]
    starts[account], room[account] = used, space
    return used + space


@kernel
def _count_ties(accounts: Ints, starts: Ints, counts: Ints, pool: Ints, ties: Ints) -> Ints:
    volume = found = 0
    for account in accounts:
        volume += counts[account]
    friends = np.empty(min(volume, len(ties)), np.int32)
    for account in accounts:
        for slot in range(starts[account], starts[account] + counts[account]):
            if ties[pool[slot]] == 0:
                friends[found] = pool[slot]
                found += 1
            ties[pool[slot]] += 1
    return friends[:found]


@kernel
def _ties_among(accounts: Ints, starts: Ints, counts: Ints, pool: Ints, numbers: Ints) -> tuple[Ints, Ints]:
    """`numbers` counts `accounts` from 1, and is 0 for all others."""
    volume = found = 0
    for account in accounts:
        volume += counts[account]
    indptr, indices = np.zeros(len(accounts) + 1, np.int64), np.empty(volume, np.int32)
    for account in accounts:
        for slot in range(starts[account], starts[account] + counts[account]):
            if numbers[pool[slot]]:
                indices[found] = numbers[pool[slot]] - 1
                found += 1
        indptr[numbers[account]] = found
    return indptr, indices[:found]
