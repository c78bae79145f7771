"""The mutual-friend score, counted from the open community alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

from coterie.crawler.strategies.base import Strategy

if TYPE_CHECKING:
    from coterie.crawler.candidates import Candidates
    from coterie.graph import Floats

# Added to each degree, or the crawl would trail along chains of accounts with two or three friends.
EXTRA_DEGREE = 2
# An account with less of its ties in the focus is a guess, and few of those may be in flight at once.
GUESS_SHARE, MOST_GUESSES = 0.2, 8


class Focus(Strategy):
    """The account with the largest share of its friends in the community being finished."""

    follows_focus = True

    def score(self, candidates: Candidates) -> Floats:
        references, degrees = candidates.focus_references, candidates.degrees
        # The tie through which an account was found says next to nothing, unless it has few others.
        evidence = references - 0.999 * ((references > 0) & (2 * references <= degrees))
        # References from other open accounts only break ties, and those from sealed ones count for nothing.
        evidence += 1e-6 * (candidates.references - candidates.sealed_references)
        scores: Floats = evidence / (degrees + EXTRA_DEGREE)
        return scores

    def most_in_flight(self, finished: int, focus_share: float) -> float:
        # The first few lists decide where the crawl goes, so they are not outrun by guesses.
        ramp = 1 + finished / 8
        return ramp if focus_share >= GUESS_SHARE else min(ramp, MOST_GUESSES)
