"""What `show` finds, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any, TypedDict

from coterie.storage.communities import SealRow
from coterie.storage.lineage import Stage
from coterie.understanding.links import Carrier


class Summary(SealRow):
    found: float | None  # the share of the community that is estimated to be fetched
    inside_share: float  # of its members' ties, at the seal
    words: list[str]


class Overview(Summary):
    ties: int
    ties_outside: int
    ties_to_unsealed: int  # of those, the ties to accounts in no community of level 0
    parts: list[int]
    betweenness_sampled: bool


class Circle(TypedDict):
    id: int
    size: int
    words: list[str]
    central: list[dict[str, Any]]


class Neighbour(TypedDict):
    id: int
    size: int
    words: list[str]
    ties: int
    carriers: list[Carrier]  # here
    their_carriers: list[Carrier]


@dataclass(frozen=True, eq=False)
class Findings:
    """An account's place and one community's make-up. A member is a dict of the columns of `export members`.

    For an account in no sealed community, `community` is None, and `neighbours` are where its own ties lead.
    """

    account: dict[str, Any] | None
    levels: list[Summary]  # the account's communities, or this one and those around it; the smallest first
    community: Overview | None = None
    central: list[dict[str, Any]] = field(default_factory=list)  # by PageRank
    circles: list[Circle] = field(default_factory=list)
    brokers: list[dict[str, Any]] = field(default_factory=list)  # by betweenness
    neighbours: list[Neighbour] = field(default_factory=list)
    history: list[Stage] = field(default_factory=list)  # its predecessors and successors, if it has any

    def to_dict(self) -> dict[str, Any]:
        """What `coterie show --json` prints."""
        return {part.name: getattr(self, part.name) for part in fields(Findings)}
