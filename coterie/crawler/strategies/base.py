"""What a strategy is, and what it may look at."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coterie.crawler.candidates import Candidates
    from coterie.graph import Floats, Ints


class Strategy(ABC):
    """Orders the frontier: the account with the highest score is fetched next.

    An account is scored again whenever its references or its degree change.

    >>> class HubsFirst(Strategy):
    ...     def score(self, candidates):
    ...         return candidates.degrees
    """

    #: Whether `score` reads `focus_references`, and so must be called again when the focus moves.
    follows_focus = False
    #: Whether `score` reads `degrees`, so that unknown ones are worth looking up.
    needs_degrees = True

    @abstractmethod
    def score(self, candidates: Candidates) -> Floats | Ints:
        """One finite number for each candidate."""

    def most_in_flight(self, finished: int, focus_share: float) -> float:
        """How many accounts may be fetched at once.

        So far `finished` are done, and the best waiting account has `focus_share` of its ties in the focus.
        """
        return float("inf")
