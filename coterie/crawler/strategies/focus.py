"""The mutual-friend score, counted from the open community alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

from coterie.crawler.strategies.base import Strategy

if TYPE_CHECKING:
    from coterie.crawler.candidates import Candidates
    from coterie.graph import Floats


class Focus(Strategy):
    """The account with the largest share of its friends in the community being finished."""

    follows_focus = True

    def score(self, candidates: Candidates) -> Floats:
        return (candidates.focus_references + 1e-6 * candidates.references) / candidates.degrees

    def most_in_flight(self, finished: int) -> float:
        return 1 + finished / 8
