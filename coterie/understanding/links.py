"""The ties between communities, and the accounts that carry them."""

from __future__ import annotations

from typing import NamedTuple, TypedDict

import numpy as np
from sqlite_utils import Database

from coterie.graph import Ints
from coterie.storage import communities
from coterie.storage.communities import UNSEALED

MOST_CARRIERS = 100  # named at each end of a link; more would overflow a spreadsheet's cell


class Carrier(TypedDict):
    node: str
    handle: str | None
    ties: int


class End(NamedTuple):
    community: int
    accounts: int  # how many carry the link at this end
    carriers: list[Carrier]  # those with the most ties first


class Link(NamedTuple):
    ties: int
    source: End
    target: End


def all_links(db: Database) -> list[Link]:
    """Each pair of tied communities of level 0, once, with the lower id as the source."""
    ends = np.stack(communities.ties_between_communities(db))
    homes = communities.homes(db, ends.ravel()).reshape(ends.shape)
    order = np.argsort(homes, axis=0)
    return _links(db, np.take_along_axis(ends, order, 0), np.take_along_axis(homes, order, 0))


def links_from(db: Database, community: int, near: Ints, far: Ints) -> list[Link]:
    """Where the ties that leave `community` lead, as far as that is to a community of level 0."""
    homes = communities.homes(db, far)
    sealed = homes != UNSEALED
    ends = np.stack([near, far])[:, sealed]
    return _links(db, ends, np.stack([np.full_like(homes, community), homes])[:, sealed])


def _links(db: Database, ends: Ints, homes: Ints) -> list[Link]:
    """From two rows of accounts and their communities. The strongest link comes first."""
    pairs, link_of, ties = np.unique(homes[0] << 32 | homes[1], return_inverse=True, return_counts=True)
    sources, targets = (
        _ends(db, pairs >> 32, link_of, ends[0]),
        _ends(db, pairs & 0xFFFFFFFF, link_of, ends[1]),
    )
    return [Link(int(ties[at]), sources[at], targets[at]) for at in np.argsort(-ties, kind="stable").tolist()]


def _ends(db: Database, homes: Ints, link_of: Ints, accounts: Ints) -> list[End]:
    keys, ties = np.unique(link_of << 32 | accounts, return_counts=True)
    order = np.lexsort((-ties, keys >> 32))
    keys, ties = keys[order], ties[order]
    bounds = np.searchsorted(keys >> 32, np.arange(len(homes) + 1)).tolist()
    carriers, places = np.unique(keys & 0xFFFFFFFF, return_inverse=True)
    names = communities.account_columns(db, carriers)

    def carrier(at: int) -> Carrier:
        return Carrier(node=names["node"][places[at]], handle=names["handle"][places[at]], ties=int(ties[at]))

    return [
        End(home, last - first, [carrier(at) for at in range(first, last)[:MOST_CARRIERS]])
        for home, first, last in zip(homes.tolist(), bounds, bounds[1:], strict=False)
    ]
