"""Chooses what to fetch next and what to seal. The daemon and `replay` drive this same class."""

from __future__ import annotations

import itertools
from collections import OrderedDict
from collections.abc import Iterable, Sequence

import numpy as np

from coterie.crawler.frontier import Frontier
from coterie.crawler.references import References
from coterie.crawler.sealing import DEFAULT_MIN_SIZE, DEFAULT_RESOLUTION
from coterie.crawler.sealing.sealer import FIRST_FRIENDS, Sealer
from coterie.crawler.strategies import DEFAULT_STRATEGY, Strategy, as_strategy
from coterie.errors import CoterieError
from coterie.graph import Ints, distinct
from coterie.known import KnownGraph, State
from coterie.seal import Candidate, Seal

__all__ = ["Planner", "Seal"]

# A look-up is worth a request once an account of unknown degree is this near the head of the frontier.
LOOK_AHEAD = 8
# Scoring takes some 80 bytes an account, so a whole frontier is scored in slices.
_SCORED_AT_ONCE = 50_000

# NumPy handles plain integers several times as fast as members of an enum.
_TAKEN = State.TAKEN.value


class Planner:
    """The frontier, a strategy and the sealing rule over a known graph: no I/O, no clock, no randomness.

    The caller adds accounts to `known` before it names them here. After a restart, `known` is the restored
    graph, `starts` the start accounts, `order` the finished accounts in the order fetched, and `wider` the id,
    level and members of each community above level 0. A start is searched for until it is in a sealed community
    of about `goal` members or more.
    """

    def __init__(
        self,
        known: KnownGraph,
        strategy: str | Strategy = DEFAULT_STRATEGY,
        *,
        min_size: int = DEFAULT_MIN_SIZE,
        resolution: float = DEFAULT_RESOLUTION,
        starts: Sequence[int] = (),
        order: Ints | None = None,
        wider: Iterable[tuple[int, int, Ints]] = (),
        goal: int = 1,
        first_community: int = 0,
        seal_failed: bool = True,
        looks_up: bool = True,
    ) -> None:
        self.known = known
        self._strategy = as_strategy(strategy)
        self._guess_low = looks_up  # a low guess at a degree pays only if a look-up can correct it
        self._frontier = Frontier()
        self._urgent = OrderedDict[int, None]()  # waiting starts, in the order given
        self._stragglers: dict[int, None] = {}  # waiting accounts that hold up a seal
        self._in_flight: set[int] = set()
        self._stale: list[Ints] = []  # listed since last scored: several pages are scored as cheaply as one
        self._unanswered: set[int] = set()  # looked up in vain
        if order is None:
            order = np.flatnonzero(known.states[: known.size] > State.TAKEN)
        order = np.asarray(order, np.int32)
        self._finished = len(order)
        self._sealer = Sealer(
            known,
            order,
            starts,
            wider,
            min_size=min_size,
            resolution=resolution,
            goal=goal,
            first_community=first_community,
            steered=self._strategy.follows_focus,
            seal_failed=seal_failed,
        )
        self._references = References(known, order)
        self._reserve()
        self._rescore(np.arange(known.size, dtype=np.int32))
        for start in starts:
            self.add_start(start)

    @property
    def waiting(self) -> int:
        self._catch_up()
        return len(self._frontier)

    @property
    def seal_due(self) -> bool:
        return self._sealer.due

    @property
    def candidate(self) -> Candidate | None:
        """The unsealed group of the start whose turn it is."""
        search = self._sealer.searches.current
        return search.latest if search else None

    def candidates(self) -> dict[int, Candidate]:
        """By start, the best unsealed group since its last seal."""
        return {start: search.best for start, search in self._sealer.searches.tried.items() if search.best}

    def add_start(self, account: int) -> None:
        """Fetch `account` next if it still waits, and let it take turns with the other starts."""
        self._reserve()
        self._sealer.add_start(account)
        if self.known.states[account] == State.WAITING:
            self._urgent[account] = None
            self._rescore(np.array([account], np.int32))

    def take(self) -> int | None:
        """The account to fetch next; None if there is none, or if those in flight should land first."""
        self._catch_up()
        if self._urgent:
            account = self._urgent.popitem(last=False)[0]
            self._stragglers.pop(account, None)
        elif self._stragglers:
            account = self._next_straggler()
            del self._stragglers[account]
        elif not (self._frontier and self._has_room(account := self._frontier.best())):
            return None
        self._frontier.remove(account)
        self._in_flight.add(account)
        self.known.states[account] = _TAKEN
        return account

    def put_back(self, account: int) -> None:
        if self.known.states[account] == State.TAKEN:
            self._in_flight.discard(account)
            self.known.states[account] = State.WAITING
            if self._sealer.searches.is_start(account):
                self._urgent[account] = None
            self._rescore(np.array([account], np.int32))

    def set_aside(self, account: int) -> None:
        """Stop counting a taken account as in flight, so that a slow server does not hold up the others."""
        self._in_flight.discard(account)

    def upcoming(self, count: int) -> list[int]:
        """Up to `count` waiting accounts whose unknown degree is worth looking up now, best first."""
        if not self._strategy.needs_degrees:
            return []
        self._catch_up()
        if self._stragglers:
            nearest = itertools.islice(reversed(self._stragglers), FIRST_FRIENDS)
            return list(filter(self._lacks_degree, nearest))[:count]
        unknown = list(filter(self._lacks_degree, self._frontier.first(LOOK_AHEAD)))
        if 0 < len(unknown) < count:  # fill the request, since it costs the same
            unknown = list(filter(self._lacks_degree, self._frontier.first(LOOK_AHEAD + 8 * count)))
        return unknown[:count]

    def next_lacks_degree(self) -> bool:
        """Whether the account that `take` would give owes its place to a guess."""
        self._catch_up()
        if self._urgent or not self._frontier:
            return False
        return self._lacks_degree(self._next_straggler() if self._stragglers else self._frontier.best())

    def set_degree(self, account: int, degree: int) -> None:
        """The answer to a look-up. After a negative one, `upcoming` does not name the account again."""
        if degree < 0:
            self._unanswered.add(account)
            return
        self.known.degrees[account] = min(degree, np.iinfo(np.int32).max)
        if account in self._frontier:
            self._rescore(np.array([account], np.int32))

    def add_page(self, account: int, friends: Ints) -> Ints:
        """Record some of an account's friends (int32), and return those not tied to it before."""
        self._reserve()
        new = self.known.add_ties(account, friends)
        self._references.add_page(account, new, in_focus=self._strategy.follows_focus)
        self._stale.append(new)
        return new

    def finish(self, account: int, state: State) -> None:
        """Nothing more will be read of `account`."""
        if self.known.states.item(account) > _TAKEN:
            return
        self._reserve()
        self._withdraw(account)
        self.known.states[account] = int(state)
        self._finished += 1
        self._sealer.add(account)

    def erase(self, account: int) -> None:
        self._reserve()
        self._withdraw(account)
        self._sealer.stop_waiting_for(account)
        if self.known.sealed[account] >= 0:
            self._references.unseal(account)
        self._rescore(self.known.erase(account))

    def seal(self, *, stopping: bool = False) -> list[Seal]:
        """Seal what is whole by now and move the focus. Call it when `seal_due`, and when `stopping`."""
        self._catch_up()
        return self._follow(self._sealer.examine(stopping=stopping))

    def settle(self) -> list[Seal]:
        """Seal the communities that are left, once the frontier is empty."""
        self._catch_up()
        return self._follow(self._sealer.settle())

    def start_resolved(self, account: int) -> bool:
        """Whether a start is in a sealed community as large as the goal, or the search has been given up."""
        return self._sealer.searches.resolved(account)

    def start_reached(self, account: int) -> bool:
        return self._sealer.searches.reached(account)

    def _catch_up(self) -> None:
        if self._stale:
            stale, self._stale = self._stale, []
            self._rescore(stale[0] if len(stale) == 1 else np.concatenate(stale))

    def _next_straggler(self) -> int:
        """Of the next few, the one with the largest share of its friends fetched. So hubs come last."""
        accounts = np.fromiter(itertools.islice(reversed(self._stragglers), FIRST_FRIENDS), np.int32)
        shares = self.known.counts[accounts] / self._sealer.census.degrees(self.known, accounts)
        return int(accounts[shares.argmax()])

    def _has_room(self, best: int) -> bool:
        if not self._in_flight:
            return True
        degree = max(self.known.degrees.item(best), self.known.counts.item(best), 1)
        focus_share = self._references.from_focus(best) / degree
        return len(self._in_flight) + 1 <= self._strategy.most_in_flight(self._finished, focus_share)

    def _lacks_degree(self, account: int) -> bool:
        return self.known.degrees.item(account) < 0 and account not in self._unanswered

    def _withdraw(self, account: int) -> None:
        self._unanswered.discard(account)
        self._in_flight.discard(account)
        self._urgent.pop(account, None)
        self._stragglers.pop(account, None)
        self._frontier.remove(account)

    def _reserve(self) -> None:
        self._references.reserve()
        self._frontier.reserve(self.known.size)

    def _follow(self, seals: list[Seal]) -> list[Seal]:
        """Score again whoever is tied to what was sealed, to the old focus or to the new one."""
        self._reserve()
        self._stragglers = dict.fromkeys(filter(self._frontier.__contains__, self._sealer.stragglers))
        changed = [self._references.seal(seal.members) for seal in seals if not seal.level]
        if self._strategy.follows_focus:
            changed.append(self._references.move_focus(self._sealer.focus))
        if changed:
            self._rescore(distinct(np.concatenate(changed)))
        return seals

    def _rescore(self, accounts: Ints) -> None:
        for first in range(0, len(accounts), _SCORED_AT_ONCE):
            self._score(accounts[first : first + _SCORED_AT_ONCE])

    def _score(self, accounts: Ints) -> None:
        candidates = self._references.candidates(accounts, self._sealer.census, guess_low=self._guess_low)
        scores = np.asarray(self._strategy.score(candidates), np.float64)
        if scores.shape != candidates.accounts.shape or np.isnan(scores).any():
            raise CoterieError(
                f"{type(self._strategy).__name__}.score must return one finite number for each candidate."
            )
        self._frontier.set_scores(candidates.accounts, scores)
