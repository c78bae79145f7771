"""What is recorded about a community when it is sealed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coterie.crawler.sealing.census import Census
from coterie.graph import Ints
from coterie.known import KnownGraph, State


@dataclass(frozen=True, eq=False)
class Seal:
    community: int
    members: Ints
    conductance: float  # the share of the members' tie ends that lead outside; exact if `unread` is 0
    outsider_share: float  # the largest share of any outsider's ties that lead inside
    unread: int  # members whose friends could not be read, or not all of them


def seal_members(known: KnownGraph, members: Ints, community: int, census: Census) -> Seal:
    known.sealed[members] = community
    outsiders, ties = known.neighbours(members)
    outside = known.sealed[outsiders] != community
    outsiders, ties = outsiders[outside], ties[outside]
    return Seal(
        community,
        np.sort(members),
        int(ties.sum()) / int(known.counts[members].sum()),
        float((ties / census.degrees(known, outsiders)).max(initial=0)),
        int(np.count_nonzero(known.states[members] != State.FETCHED.value)),
    )
