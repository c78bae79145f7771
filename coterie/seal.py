"""A sealed community, as the crawler finds it and the database stores it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coterie.graph import Ints


def share_found(size: int, missing: int) -> float:
    """Roughly the share of a group that is fetched. Early on, more is missing than can be seen."""
    return size / max(size + missing, 1)


@dataclass(frozen=True, eq=False)
class Seal:
    community: int
    members: Ints
    conductance: float  # the share of the members' tie ends that lead outside; exact if `unread` is 0
    outsider_share: float  # the largest share of any outsider's ties that lead inside
    unread: int  # members whose friends could not be read, or not all of them
    level: int = 0
    parts: tuple[int, ...] = ()  # the earlier communities that lie mostly in it
    strength: float | None = None  # how far its inner ties exceed chance; random graphs stay under 1.3
    missing: int | None = None  # unfetched accounts that are tied to it like a member


@dataclass(frozen=True)
class Candidate:
    """A start's group that is not sealed."""

    size: int
    missing: int
    strength: float
    central: tuple[int, ...]  # the few members with most ties inside

    @property
    def found(self) -> float:
        return share_found(self.size, self.missing)
