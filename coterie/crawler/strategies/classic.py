"""The strategies compared in van Kester, Efficient Crawling of Community Structures in Online Social
Networks (2011), sections 2-5-1 and 4-1.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from coterie.crawler.strategies.base import Strategy

if TYPE_CHECKING:
    from coterie.crawler.candidates import Candidates
    from coterie.graph import Floats, Ints


class Mutual(Strategy):
    """The account with the largest share of its friends already fetched."""

    def score(self, candidates: Candidates) -> Floats:
        return candidates.references / candidates.degrees


class BreadthFirst(Strategy):
    """The account seen first."""

    needs_degrees = False

    def score(self, candidates: Candidates) -> Ints:
        return -candidates.accounts


class DepthFirst(Strategy):
    """A friend of the latest account that has any left."""

    needs_degrees = False

    def score(self, candidates: Candidates) -> Ints:
        return candidates.last_listed
