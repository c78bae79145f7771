"""The mutual-friend score, counted from the open community alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

from coterie.crawler.strategies.base import Strategy

if TYPE_CHECKING:
    from coterie.crawler.candidates import Candidates
    from coterie.graph import Floats

# With a power of 1 the crawl trails along chains of accounts with two or three friends, and misses the core.
DEGREE_POWER = 0.7


class Focus(Strategy):
    """The account with the largest share of its friends in the community being finished."""

    follows_focus = True

    def score(self, candidates: Candidates) -> Floats:
        # References from other open accounts only break ties, and those from sealed ones count for nothing.
        open_references = candidates.references - candidates.sealed_references
        return (candidates.focus_references + 1e-6 * open_references) / candidates.degrees**DEGREE_POWER

    def most_in_flight(self, finished: int) -> float:
        # The first few lists decide where the crawl goes, so they are not outrun by guesses.
        return 1 + finished / 8
