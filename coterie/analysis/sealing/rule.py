"""The two questions asked of a group: is it whole, and is it more than chance?"""

from __future__ import annotations

import math
from dataclasses import dataclass

from coterie.analysis.sealing.census import Census
from coterie.analysis.sealing.groups import UNSEEN_VOLUME, Group
from coterie.known import KnownGraph, State

# An outsider may be a missing member if its share of ties into a group is this much of the members' own.
CLAIM = 0.4
# So may one with a smaller share, down to the faintest, if that is this many times the outsiders' mean.
STANDING_OUT, FAINTEST_CLAIM = 10, 0.08
# A whole group has at most this many such outsiders for each member.
MISSING = 0.005
# Its ties to unfetched accounts lead back in one more step at most this often, plus this much of the rate at
# which modularity's null model would bring them back.
RETURN_FLOOR, RETURN_CHANCE = 0.005, 0.8
# Added to the returns counted, so that a handful of ties without any proves nothing.
ASSUMED_RETURNS = 0.5
# The rest of the region counts this much towards a group's volume: it was fetched, and did not absorb the group.
RIVALS = 0.4
# Nothing can absorb a group whose ties to unfetched accounts are this small a share of its volume.
EXPLORED = 0.03
# Groups of random graphs stay under a strength of 0.9. While the crawl runs the bar is higher, since the
# thin stretches between communities reach 1.2; once all is fetched those have joined a community.
STRENGTH, FINAL_STRENGTH = 1.25, 1.0

_LAST_UNFINISHED = State.TAKEN.value


@dataclass(frozen=True, slots=True)
class Verdict:
    whole: bool
    real: bool  # more cohesive than chance makes a group
    returns: float  # how many of its ties to unfetched accounts lead back in one more step
    open_ties: int  # its ties to unfetched accounts


@dataclass(frozen=True, slots=True)
class Rule:
    """The rule as it stands at one examination."""

    known: KnownGraph
    census: Census
    scale: float  # the ties that the null model expects between two units of volume
    region_volume: float
    final: bool

    def judge(self, group: Group) -> Verdict:
        outsiders, ties = self.known.neighbours(group.members)
        unfetched = self.known.states[outsiders] <= _LAST_UNFINISHED
        outsiders, ties = outsiders[unfetched], ties[unfetched]
        # Every outsider was found through one tie, so only its others are evidence.
        shares = (ties - 1) / self.census.degrees(self.known, outsiders)
        open_ties, returns = int(ties.sum()), float((ties * shares).sum())

        volume = group.volume + UNSEEN_VOLUME * open_ties + RIVALS * (self.region_volume - group.volume)
        allowed = (RETURN_FLOOR + RETURN_CHANCE * self.scale * volume) * open_ties
        scattered = returns + ASSUMED_RETURNS <= allowed or open_ties <= EXPLORED * group.volume
        standing_out = max(FAINTEST_CLAIM, STANDING_OUT * returns / max(open_ties, 1))
        claims = int((shares > min(CLAIM * group.cohesion, standing_out)).sum())
        whole = scattered and claims <= MISSING * len(group.members)
        real = self._strength(group) >= (FINAL_STRENGTH if self.final else STRENGTH)
        return Verdict(whole, real, returns, open_ties)

    def _strength(self, group: Group) -> float:
        """The ties inside beyond those that come free, in units of what optimizing finds in a random graph.

        That grows with the root of each degree, as a count that varies by chance does.
        """
        share = group.volume / max(self.census.volume, self.region_volume)
        if not 0 < share < 1:
            return 0.0
        # The crawl reached each member through a tie, so one end a member is no evidence.
        surplus = group.inside - len(group.members) - share * group.volume
        return surplus / (group.noise * math.sqrt(1 - share))
