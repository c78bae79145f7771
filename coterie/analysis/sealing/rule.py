"""The two questions asked of a group: is it whole, and is it more than chance?"""

from __future__ import annotations

from dataclasses import dataclass

from coterie.analysis.sealing.census import Census
from coterie.analysis.sealing.groups import UNSEEN_VOLUME, Group
from coterie.known import KnownGraph, State

# An outsider may be a missing member if its share of ties into a group is this much of the members' own.
CLAIM = 0.4
GAMMA = 1.0
BACKLOG = 0.5
MISSING = 0.005
RETURN_FLOOR = 0.007
PRIOR = 0.5
EXPLORED = 0.03
STRENGTH = 1.2


@dataclass(frozen=True, slots=True)
class Verdict:
    whole: bool
    real: bool
    returns: float  # how many of its ties to unfetched accounts lead back in one more step
    open_ties: int


def judge(known: KnownGraph, group: Group, census: Census, scale: float, backlog: float) -> Verdict:
    outsiders, ties = known.neighbours(group.members)
    unfetched = known.states[outsiders] <= State.TAKEN.value
    outsiders, ties = outsiders[unfetched], ties[unfetched]
    # Every outsider was found through one tie, so only its others are evidence.
    shares = (ties - 1) / census.degrees(known, outsiders)
    open_ties, returns = int(ties.sum()), float((ties * shares).sum())

    by_chance = RETURN_FLOOR + GAMMA * scale * (
        group.volume + UNSEEN_VOLUME * open_ties + BACKLOG * (backlog - group.volume)
    )
    scattered = returns + PRIOR <= by_chance * open_ties or open_ties <= EXPLORED * group.volume
    unclaimed = (shares > CLAIM * group.cohesion).sum() <= MISSING * len(group.members)

    surplus = group.inside - len(group.members) - group.volume**2 / census.volume
    return Verdict(
        scattered and bool(unclaimed),
        surplus >= STRENGTH * group.noise * (1 - min(1, group.volume / census.volume)) ** 0.5 > 0,
        returns,
        open_ties,
    )
