"""A sealed community's members, the ties among them, and each one's figures."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from sqlite_utils import Database

from coterie.analysis.measures.centrality_record import Centralities, unpack
from coterie.crawler.sources import profile_url
from coterie.graph import LABEL, Graph, Ints
from coterie.partition import Partition
from coterie.storage import communities
from coterie.storage.communities import SealRow
from coterie.storage.database import get_meta
from coterie.storage.jobs import community_graph
from coterie.understanding.labels import Labeller

COLUMNS = (
    "node", "handle", "url", "community", "level", "inner_community", "degree", "degree_inside", "pagerank",
    "betweenness", "betweenness_sampled", "core", "belonging", "state",
)  # fmt: skip
PROFILE_COLUMNS = ("name", "bio", "community_words", "inner_words")


@dataclass(frozen=True, eq=False)
class Members:
    """Reading is quick. The figures are computed on first use, with the database closed."""

    seal: SealRow
    numbers: Ints  # the accounts' own, rising; everything else here is in this order
    ties: Graph
    stored: dict[str, list[Any]]
    record: bytes | None  # of the centralities, as the analysis stored them
    source: str
    words: list[str] | None = None  # None unless it was labelled, from profiles
    circle_words: dict[int, list[str]] = field(default_factory=dict)

    @cached_property
    def circles(self) -> Ints:
        """Each member's inner community, or -1 until the community is analysed."""
        return np.array([-1 if one is None else one for one in self.stored["inner_community"]], np.int64)

    @cached_property
    def centralities(self) -> Centralities:
        if stored := unpack(self.ties, self.record):
            return stored
        from coterie.analysis.measures.centrality import centralities  # numba is slow to load

        return centralities(self.ties)

    @cached_property
    def ranking(self) -> Ints:
        """The members' places, by falling PageRank."""
        return np.argsort(-self.centralities.pagerank, kind="stable")

    @cached_property
    def columns(self) -> dict[str, list[Any]]:
        """`COLUMNS`, and `PROFILE_COLUMNS` if it was labelled."""
        stored, size, inside = self.stored, len(self.numbers), self.ties.degrees.tolist()
        degrees = [
            None if all_ is None else max(all_, own)
            for all_, own in zip(stored["degree"], inside, strict=True)
        ]
        values: dict[str, list[Any]] = stored | {
            "url": [
                profile_url(self.source, *names)
                for names in zip(stored["node"], stored["handle"], strict=True)
            ],
            "community": [self.seal["id"]] * size,
            "level": [self.seal["level"]] * size,
            "degree": degrees,
            "degree_inside": inside,
            "pagerank": self.centralities.pagerank.tolist(),
            "betweenness": self.centralities.betweenness.tolist(),
            "betweenness_sampled": [self.centralities.sampled] * size,
            "core": self.centralities.core.tolist(),
            "belonging": [own / all_ if all_ else None for all_, own in zip(degrees, inside, strict=True)],
            "community_words": [" ".join(self.words or ()) or None] * size,
            "inner_words": [
                " ".join(self.circle_words.get(one, ())) or None for one in stored["inner_community"]
            ],
        }
        return {name: values[name] for name in COLUMNS + (() if self.words is None else PROFILE_COLUMNS)}

    def row(self, place: int) -> dict[str, Any]:
        return {name: values[place] for name, values in self.columns.items()}

    def table(self) -> list[dict[str, Any]]:
        """A row for each member, the most central first."""
        return [self.row(place) for place in self.ranking.tolist()]

    def graph(self) -> Graph:
        """Under stable ids, with handles as labels and the figures as attributes."""
        attributes = {name: values for name, values in self.columns.items() if name not in ("node", "name")}
        if "name" in self.columns:
            attributes["display_name"] = self.columns["name"]  # igraph takes `name` for the id
        attributes |= account_marks(self.stored["handle"], self.stored["state"])
        return replace(self.ties, ids=self.stored["node"], attributes=attributes)

    def partition(self) -> Partition:
        return Partition(self.stored["node"], self.circles)


def read_members(db: Database, community: int, labeller: Labeller | None = None) -> Members:
    seal = communities.seal(db, community)
    numbers, ties = community_graph(db, community)
    stored, record = communities.member_columns(db, community), communities.centrality_record(db, community)
    members = Members(seal, numbers, ties, stored, record, get_meta(db, "source") or "")
    if labeller is None or not communities.has_profiles(db):
        return members
    words, circle_words = labeller.of_accounts(db, numbers), labeller.of_circles(db, numbers, members.circles)
    return replace(members, words=words, circle_words=circle_words)


def account_marks(handles: list[str | None], states: list[str]) -> dict[str, list[Any]]:
    """The attributes that every drawing of accounts has."""
    marks: dict[str, list[Any]] = {"state": states, "fetched": [state == "fetched" for state in states]}
    return marks | ({LABEL: handles} if any(handles) else {})
