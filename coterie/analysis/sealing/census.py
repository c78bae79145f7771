"""What the accounts seen so far say about the network as a whole."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coterie.graph import Floats, Ints
from coterie.known import KnownGraph, State

# A larger network is treated as if it had this many accounts. Modularity's communities grow with the network,
# and among millions of accounts none would be whole in useful time.
HORIZON = 200_000


@dataclass(frozen=True)
class Census:
    volume: float = 1.0  # the estimated sum of all degrees, seen or not
    mean_degree: float = 20.0  # stands in for an unknown degree
    low_degree: int = 10  # a hopeful stand-in, under which an account is not passed over for long
    honesty: float = 1.0  # friends found for each one stated

    def degrees(self, known: KnownGraph, accounts: Ints) -> Floats:
        """Exact for a fetched account; otherwise stated or guessed, and never below the known ties or 1."""
        stated = known.degrees[accounts]
        guessed = np.where(stated < 0, self.mean_degree, stated * self.honesty)
        guessed[known.states[accounts] == State.FETCHED.value] = 0
        return np.maximum(np.maximum(guessed, known.counts[accounts]), 1)


def take_census(known: KnownGraph) -> Census:
    """Takes time in proportion to the accounts seen, so repeat it only after the crawl has grown by a share."""
    states, counts, stated = (column[: known.size] for column in (known.states, known.counts, known.degrees))
    fetched = (states == State.FETCHED.value) & (counts > 0)
    if not fetched.any():
        return Census()
    found = counts[fetched]
    checkable = fetched & (stated > 0)
    # The median, since one celebrity's count would otherwise set it.
    honesty = min(1.0, float(np.median(counts[checkable] / stated[checkable]))) if checkable.any() else 1.0
    census = Census(
        1.0, float(found.mean()), int(np.partition(found, len(found) // 4)[len(found) // 4]), honesty
    )

    waiting = states <= State.TAKEN.value
    # An account that cannot be read adds no ties beyond those known, however many it states.
    degrees = np.where(waiting, census.degrees(known, np.arange(known.size)), counts)
    once, twice = waiting & (counts == 1), waiting & (counts == 2)
    seen = float(degrees.sum())
    # Chao's estimate: the more accounts were met only once, the more have not been met at all.
    floor = seen + float(degrees[once].sum()) * int(once.sum()) / (2 * int(twice.sum()) + 2)
    # It is a lower bound, and falls the further short the less has been seen.
    volume = min(floor * floor / seen, HORIZON * census.mean_degree)
    return Census(volume, census.mean_degree, census.low_degree, honesty)
