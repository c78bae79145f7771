"""What the accounts seen so far say about the network as a whole."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from coterie.graph import Floats, Ints
from coterie.jit import LOOK_AHEAD, inlined, kernel, prefetch
from coterie.known import KnownGraph, State

# Until it is looked up, an account is ranked as if it had as few friends as this share of the fetched accounts.
# A higher share feeds on itself: small accounts are passed over, which raises the guess, until nothing is whole.
LOW_GUESS_SHARE = 0.05

_TAKEN, _FETCHED = State.TAKEN.value, State.FETCHED.value
_STATED = np.arange(1024)  # larger stated degrees are corrected like the last of these
_BANDS = np.rint(2 * np.log2(_STATED + 1)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Census:
    volume: float = 1.0  # the estimated sum of all degrees, seen or not
    mean_degree: float = 20.0  # stands in for an unknown degree
    low_degree: float = 10.0  # a low stand-in, with which no account is passed over for long
    corrections: Floats = field(default_factory=lambda: np.ones(1))  # true over stated, by stated degree

    def degrees(self, known: KnownGraph, accounts: Ints, *, guess_low: bool = False) -> Floats:
        """Exact for a fetched account; otherwise corrected or guessed, but never below the known ties or 1."""
        guess = self.low_degree if guess_low else self.mean_degree
        return _estimate(accounts, known.states, known.degrees, known.counts, self.corrections, guess)


def take_census(known: KnownGraph) -> Census:
    """Takes time in proportion to the accounts seen, so repeat it only once the crawl has grown by a share."""
    states, counts, stated = (column[: known.size] for column in (known.states, known.counts, known.degrees))
    fetched = np.flatnonzero(states == _FETCHED)
    fetched = fetched[counts[fetched] > 0]
    found = counts[fetched]
    if not len(found):
        return Census()
    rank = int(LOW_GUESS_SHARE * len(found))
    low_degree = float(np.partition(found, rank)[rank])
    census = Census(1.0, float(found.mean()), low_degree, _corrections(stated[fetched], found))

    open_ends, once, degrees_once, twice = _survey(
        states, stated, counts, census.corrections, census.mean_degree
    )
    seen = 2 * known.tie_count + open_ends
    # Chao's estimate: the more accounts were met only once, the more have not been met at all.
    at_least = seen + degrees_once * once / (2 * twice + 2)
    # Ties cluster, so that is a lower bound, which falls the further short the less has been seen.
    # A fringe of accounts with hardly any further ties leads to little, however seldom each was met.
    return replace(census, volume=min(at_least * at_least / seen, seen + open_ends * census.mean_degree))


def _corrections(stated: Ints, found: Ints) -> Floats:
    """Sources overstate degrees, by adding and by multiplying, so compare like with like."""
    stated, found = stated[stated > 0], found[stated > 0]
    if np.array_equal(stated, found):
        return np.ones(1)
    bands = _BANDS.take(stated, mode="clip")
    stated_sums, found_sums = np.bincount(bands, stated), np.bincount(bands, found)
    filled = np.flatnonzero(stated_sums)
    return np.asarray(np.interp(_BANDS, filled, found_sums[filled] / stated_sums[filled]))


@inlined
def _unfetched_degree(stated: int, ties: int, corrections: Floats, guess: float) -> float:
    return max(stated * corrections[min(stated, len(corrections) - 1)] if stated >= 0 else guess, ties, 1.0)


@kernel
def _estimate(
    accounts: Ints, states: Ints, stated: Ints, counts: Ints, corrections: Floats, guess: float
) -> Floats:
    degrees = np.empty(len(accounts))
    for row in range(len(accounts)):
        account, coming = accounts[row], accounts[min(row + LOOK_AHEAD, len(accounts) - 1)]
        prefetch(stated, coming)
        prefetch(counts, coming)
        if states[account] == _FETCHED:
            degrees[row] = max(counts[account], 1)
        else:
            degrees[row] = _unfetched_degree(stated[account], counts[account], corrections, guess)
    return degrees


@kernel
def _survey(
    states: Ints, stated: Ints, counts: Ints, corrections: Floats, guess: float
) -> tuple[float, int, float, int]:
    """The frontier's unknown ties; the number and the degrees of those met once; and the number met twice."""
    open_ends = degrees_once = 0.0
    once = twice = 0
    for account in range(len(states)):
        if states[account] <= _TAKEN:
            ties = counts[account]
            degree = _unfetched_degree(stated[account], ties, corrections, guess)
            open_ends += degree - ties
            once += ties == 1
            degrees_once += degree * (ties == 1)
            twice += ties == 2
    return open_ends, once, degrees_once, twice
