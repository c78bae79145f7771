"""What a profile, a list or a refusal means for the stored crawl. Nothing here waits or sends a request."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Concatenate, ParamSpec

import numpy as np
from sqlite_utils import Database

from coterie.crawler.refresh.lists import FriendList
from coterie.crawler.sources.base import Account, Source, UnreadableError
from coterie.crawler.state import CrawlState
from coterie.graph import Ints
from coterie.known import State
from coterie.storage import refreshing, tie_history
from coterie.storage.refreshing import Absence, Task

Arguments = ParamSpec("Arguments")

_WITH_LIST = (State.FETCHED, State.PARTIAL)


class Observations:
    def __init__(self, source: Source, state: CrawlState, erase: Callable[[str], None]) -> None:
        self._source, self._state, self._known, self._erase = source, state, state.known, erase

    def write(
        self,
        function: Callable[Concatenate[Database, Arguments], None],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> None:
        """Have `function` called in the transaction that stores the state's other changes."""
        self._state.batch.writes.append(lambda db: function(db, *args, **kwargs))

    def is_erased(self, number: int) -> bool:
        return self._state_of(number) == State.ERASED

    def profile(self, task: Task, account: Account | None) -> None:
        """`account` is None if the check says nothing of it."""
        is_waiting = self._state_of(task.account) == State.WAITING
        if account is None:
            self.write(refreshing.move, task.account, "same" if is_waiting and not task.due else "read")
            return
        sighting = self._source.sighting(account)
        counts = sighting.checksum(account.id)
        differs = not is_waiting and (counts is None or counts != task.counts)
        if task.due or differs:
            self._state.set_degree(account.id, account.degree)
        step: refreshing.Step | refreshing.Outcome = "read" if task.due or differs else "same"
        self.write(refreshing.note_profile, task.account, account.handle, counts, sighting.key, step)

    def friends(self, task: Task, account: Account, found: FriendList) -> None:
        state, number = self._state, task.account
        for id_ in {id_ for page in found.pages for id_ in page.opted_out}:
            if state.number(id_) is not None:
                self._erase(id_)
        if self.is_erased(number):
            return
        had_been_read = self._state_of(number) not in (State.WAITING, State.FAILED)
        before = self._known.friends(number).copy()
        left_out = state.add_friends(number, list(found.friends.values()))
        for page in found.pages:
            state.add_profiles(page.profiles)
        listed = [friend for friend in map(state.number, found.friends) if friend is not None]
        gained, lacking = np.setdiff1d(self._known.friends(number), before), np.setdiff1d(before, listed)
        if not had_been_read:  # a first sight is a change only if the friend's own list lacked it
            gained = gained[self._known.states[gained] == State.FETCHED]
        if len(gained):
            self.write(tie_history.note_added, number, gained.tolist())
        self._set_state(number, State.PARTIAL if found.partial else State.FETCHED, len(listed), found.partial)
        sighting = self._source.sighting(account)
        # A degree above the ties would give an erased friend away.
        degree = max(0, account.degree - left_out) if left_out and account.degree else None
        self.write(refreshing.note_list, number, degree, sighting.checksum(account.id), sighting.key)
        self.write(refreshing.note_absences, number, lacking.tolist())
        self.write(refreshing.move, number, "partial" if found.partial else "whole")
        # Some lists always lack ties that others show. Only a list that has changed casts doubt on the other ends.
        if len(gained) or len(listed) != task.listed:
            self._ask(gained, gained[:0] if found.partial else lacking)

    def refusal(
        self, task: Task, account: Account, error: UnreadableError, *, confirmed: bool = False
    ) -> None:
        number, before = task.account, self._state_of(task.account)
        if error.state == "opted_out" or (error.deleted and confirmed):
            self._erase(account.id)
        elif error.state == "failed":
            self.write(refreshing.move, number, "failed")
        elif error.state == "private" or (before == State.GONE and not error.deleted):
            if before != State.WAITING or task.due:
                self._set_state(number, State[error.state.upper()], None, error.reason or None)
            self.write(refreshing.move, number, "unread")
        elif not confirmed:
            self.write(refreshing.move, number, "confirm")
        else:
            friends = self._known.friends(number).copy()
            self._set_state(number, State.GONE, 0, error.reason or None)
            self.write(refreshing.note_absences, number, friends.tolist())
            self.write(refreshing.move, number, "gone")
            if not self._source.omits_gone:
                self.write(refreshing.ask_for_lists, self._with_lists(friends))

    def remove_ties(self, absences: Iterable[Absence]) -> None:
        parted = defaultdict(list)
        for absence in filter(self._is_proof, absences):
            parted[absence.account].append(absence.other)
        now = time.time()
        for number, others in parted.items():
            if former := self._known.remove_ties(number, np.array(others, np.int32)).tolist():
                self.write(tie_history.remove, number, former, now)
                self.write(refreshing.note_parted, number, former)

    def _is_proof(self, absence: Absence) -> bool:
        """A whole list lacks the tie. It is gone if the other end agrees, or has no list that could disagree."""
        if absence.is_mutual or self._state_of(absence.other) not in _WITH_LIST:
            return True
        if absence.outcome == "gone":
            return self._source.omits_gone
        return absence.others_outcome == "failed" and absence.is_witness

    def _ask(self, gained: Ints, lacking: Ints) -> None:
        """The other ends' lists have changed too, whatever their counts. One that has no list may be deleted."""
        self.write(refreshing.ask_for_lists, self._with_lists(np.concatenate([gained, lacking])))
        if self._source.check_batch:
            self.write(
                refreshing.ask_for_checks, lacking[self._known.states[lacking] == State.WAITING].tolist()
            )

    def _with_lists(self, accounts: Ints) -> list[int]:
        numbers: list[int] = accounts[np.isin(self._known.states[accounts], _WITH_LIST)].tolist()
        return numbers

    def _set_state(self, number: int, state: State, listed: int | None, reason: str | None) -> None:
        if self._state_of(number) == State.WAITING:
            self._state.finish(number, state, listed or 0, reason)
        else:
            self._known.states[number] = state
            self.write(refreshing.note_state, number, state.name.lower(), listed, reason)

    def _state_of(self, number: int) -> State:
        return State(self._known.states.item(number))
