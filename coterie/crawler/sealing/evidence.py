"""What is recorded about a community when it is sealed."""

from __future__ import annotations

import numpy as np

from coterie.crawler.sealing.census import Census
from coterie.graph import Ints
from coterie.known import KnownGraph, State
from coterie.seal import Seal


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
