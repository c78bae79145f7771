"""A crawl's state in memory. Every change to it is also put in the journal's batch, in the same step."""

from __future__ import annotations

from array import array
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np
from sqlite_utils import Database

from coterie.analysis.detection.live import LivePartition
from coterie.crawler.live import LiveCommunities
from coterie.crawler.planner import Planner
from coterie.crawler.sources.base import Account, ProfileText
from coterie.graph import Ints
from coterie.known import UNKNOWN_DEGREE, KnownGraph, State
from coterie.numbering import Numbers
from coterie.seal import Candidate
from coterie.storage.batch import Batch, Counts, Cursor
from coterie.storage.erasure import handle_key
from coterie.storage.names import Names, NewAccounts, plain_text
from coterie.storage.restore import StoredCrawl

_LONGEST_TEXT = 2_000
_MAX_DEGREE = 2**31 - 1
_ERASED = State.ERASED.value


class CrawlState:
    """Not thread-safe: while `analyse` runs on another thread, call only `counts` and `known_ties`."""

    def __init__(
        self, stored: StoredCrawl, reader: Database, planning: dict[str, Any], seed: int | None
    ) -> None:
        """`planning` holds the strategy and the sealing options of `Planner`.

        Ids and handles are read through `reader`, on the thread that opened it.
        """
        self.known = stored.known
        self.planner = Planner(
            stored.known,
            starts=stored.starts,
            order=stored.order,
            wider=stored.wider,
            first_community=stored.next_community,
            **planning,
        )
        self.batch = Batch()
        self.keep_profiles = False
        self.starts, self.cursors, self.erased = stored.starts, stored.cursors, stored.erased
        self.fetched, self.requests = len(stored.order), stored.requests
        self._numbers, self._names = stored.numbers, Names(reader)
        self._is_start = set(stored.starts)
        self._next_position, self._next_community = stored.next_position, stored.next_community
        self._frontier = self.known.size - int(np.count_nonzero(self.known.states))
        self._live = LiveCommunities(stored, seed)
        self._candidates: dict[int, Candidate] | None = None  # as last stored
        self.candidate: Candidate | None = None  # the group being finished for a start
        self.lacks_degrees = bool((self.known.degrees < 0).any())  # or ever did

    def counts(self) -> Counts:
        return Counts(self.fetched, self._frontier, self.known.tie_count, self.requests)

    def drain(self) -> tuple[Batch, Counts]:
        self._names.drop_stored()
        batch, self.batch = self.batch, Batch()
        return batch, self.counts()

    def number(self, id_: str) -> int | None:
        return self._numbers.get(id_)

    def account(self, number: int) -> Account:
        degree = int(self.known.degrees[number])
        id_, handle = ("", None) if self.known.states.item(number) == _ERASED else self._names.of(number)
        return Account(id_, None if degree < 0 else degree, handle)

    def is_erased(self, id_: str, handle: str | None) -> bool:
        return id_ in self.erased or (handle is not None and handle_key(handle) in self.erased)

    def known_ties(self, id_: str, others: Sequence[str]) -> list[bool | None]:
        """Whether `id_` is tied to each of `others`, or None for one whose whole list has not been read."""
        number, numbers = self.number(id_), self._numbers.find(others)
        friends = set() if number is None else set(self.known.friends(number).tolist())
        read = ((numbers >= 0) & (self.known.states[numbers] == State.FETCHED)).tolist()
        return [
            True if other in friends else False if whole else None
            for other, whole in zip(numbers.tolist(), read, strict=True)
        ]

    def add_start(self, account: Account) -> bool:
        """False if the account has been erased."""
        numbers = self._numbered([account]).tolist()
        if numbers and numbers[0] not in self._is_start:
            self._is_start.add(numbers[0])
            self.starts += numbers
            self.batch.starts += numbers
            self.planner.add_start(numbers[0])
        return bool(numbers)

    def add_friends(self, number: int, friends: Sequence[Account]) -> int:
        """Returns how many were left out."""
        kept = self._numbered(friends)
        new = self.planner.add_page(number, kept)
        if len(new):
            self.batch.ties.append((number, new))
        return len(friends) - len(kept)

    def add_profiles(self, profiles: Mapping[str, ProfileText]) -> None:
        """Only those of accounts that the crawl holds, so none of an account that was erased or left out."""
        if not (profiles and self.keep_profiles):
            return
        for number, (name, bio) in zip(
            self._numbers.find(list(profiles)).tolist(), profiles.values(), strict=True
        ):
            if number >= 0:
                self.batch.profiles.append((number, _storable(name), _storable(bio)))

    def move_cursor(self, number: int, cursor: Cursor) -> None:
        self.cursors[number] = self.batch.cursors[number] = cursor

    def drop_cursors(self) -> None:
        self.cursors.clear()
        self.batch.cursors.clear()
        self.batch.drop_cursors = True

    def set_degree(self, id_: str, stated: int | None) -> None:
        """The answer to a look-up. After None, the planner does not ask again."""
        number, degree = self._numbers.get(id_), _plausible(stated)
        if number is not None:
            self.planner.set_degree(number, degree)
            if degree != UNKNOWN_DEGREE:
                self.batch.degrees.append((number, degree))

    def finish(self, number: int, state: State, listed: int, reason: str | None = None) -> None:
        self.planner.finish(number, state)
        self.cursors.pop(number, None)
        self.batch.finished.append((number, state.name.lower(), listed, self._next_position, reason))
        self._live.note([number])
        self._next_position += 1
        self.fetched += 1
        self._frontier -= 1

    def erase(self, id_: str) -> None:
        """Drop an account, if it is there, and keep it from being stored again."""
        self.erased.add(id_)
        friends = self.batch.erased.setdefault(id_, [])
        number = self._numbers.pop(id_)
        if number is None:
            return
        if self.known.states[number] > State.TAKEN:
            self.fetched -= 1
        else:
            self._frontier -= 1
        friends += self.known.friends(number).tolist()
        self._live.note([number, *friends])
        self.planner.erase(number)
        self.cursors.pop(number, None)
        if number in self._is_start:
            self.starts = [start for start in self.starts if start != number]

    def analyse(self, *, last: bool = False) -> Batch:
        """Seal what is whole and update the live partition. The heavy step: hand its result to `keep`."""
        seals = self.planner.settle() if last and not self._frontier else self.planner.seal(stopping=last)
        counts = self.counts()
        found = Batch(seals=[(seal, counts) for seal in seals])
        for seal in seals:
            self._live.note(seal.members.tolist())
        self._next_community += len(seals)
        if (candidates := self.planner.candidates()) != self._candidates:
            self._candidates = candidates
            found.meta["candidates"] = {str(start): asdict(one) for start, one in candidates.items()}
        self.candidate = self.planner.candidate
        if last or self._live.due:
            self._live.update(found, self.fetched, self._next_community)
        return found

    def keep(self, found: Batch) -> None:
        self.batch.seals += found.seals
        self.batch.live_members += found.live_members
        self.batch.live_events += found.live_events
        self.batch.meta |= found.meta

    def _numbered(self, accounts: Sequence[Account]) -> Ints:
        """The accounts' numbers, new ones added and erased ones left out."""
        if not accounts:
            return np.zeros(0, np.int32)
        ids, stated, handles = zip(*accounts, strict=True)
        if self.erased or not _is_storable("".join(ids)):
            barred = self._barred(ids, handles)
            if barred:
                return self._numbered([account for account in accounts if account.id not in barred])
        numbers, new = self._numbers.add(ids)
        if new:
            degrees = _plausible_degrees([stated[at] for at in new])
            page = NewAccounts.of(self.known.size, {ids[at]: handles[at] for at in new}, degrees)
            self.known.add_accounts(degrees)
            self.batch.accounts.append(page)
            self._names.add(page)
            self.lacks_degrees = self.lacks_degrees or UNKNOWN_DEGREE in degrees
            self._frontier += len(new)
        return numbers

    def _barred(self, ids: Sequence[str], handles: Sequence[str | None]) -> set[str]:
        """The new ids that may not be stored."""
        new = np.flatnonzero(self._numbers.find(ids) < 0).tolist()
        return {ids[at] for at in new if not _is_storable(ids[at]) or self.is_erased(ids[at], handles[at])}


def warm_up() -> None:
    """Load the kernels that a crawl uses, by crawling a ring of cliques."""
    known, live = KnownGraph(), LivePartition()
    planner = Planner(known)
    Numbers().add([""])
    size, clique = 64, 8
    known.add_accounts([clique + 1] * size)
    planner.add_start(0)
    while (account := planner.take()) is not None:
        first = account - account % clique
        friends = [
            *range(first, first + clique),
            *([account - clique, account + clique] if account == first else []),
        ]
        planner.add_page(account, np.array(friends, np.int32) % size)
        planner.finish(account, State.FETCHED)
        if planner.seal_due:
            planner.seal()
            live.update(known, np.flatnonzero(known.states[:size]).astype(np.int32), np.random.default_rng(0))
    planner.settle()


def _plausible(degree: int | None) -> int:
    return UNKNOWN_DEGREE if degree is None or degree < 0 else int(min(_MAX_DEGREE, degree))


def _plausible_degrees(degrees: list[Any]) -> array[int]:
    with suppress(TypeError, OverflowError):  # the usual page is checked whole, in a tenth of the time
        if min(checked := array("i", degrees)) >= 0:
            return checked
    return array("i", map(_plausible, degrees))


def _is_storable(text: str) -> bool:
    return "\0" not in text and (text.isascii() or plain_text(text) == text)


def _storable(text: str) -> str:
    """SQLite cuts text at a NUL."""
    return plain_text(text[:_LONGEST_TEXT].replace("\0", ""))
