"""The mutual-friend score, counted from the open community alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

from coterie.crawler.strategies.base import Strategy

if TYPE_CHECKING:
    from coterie.crawler.candidates import Candidates
    from coterie.graph import Floats

DEGREE_POWER = 0.75
FLIGHT = 1000


class Focus(Strategy):
    """The account with the largest share of its friends in the community being finished."""

    follows_focus = True

    def score(self, candidates: Candidates) -> Floats:
        open_references = candidates.references - candidates.sealed_references
        return (candidates.focus_references + 1e-6 * open_references) / candidates.degrees**DEGREE_POWER

    def most_in_flight(self, finished: int, open_count: int) -> float:
        return min(1 + finished / 8, FLIGHT + open_count / 3)
