"""The two questions asked of a group: is it whole, and is it more than chance?"""

from __future__ import annotations

import math
from dataclasses import dataclass

from coterie.crawler.sealing.census import Census
from coterie.crawler.sealing.groups import UNSEEN_VOLUME, Group
from coterie.graph import Ints
from coterie.known import KnownGraph, State

# A group's ties to unfetched accounts scatter if they lead back in one more step at most this often, plus this
# much of the rate at which modularity's null model would bring them back.
RETURN_FLOOR, RETURN_CHANCE = 0.003, 0.85
# Added to the returns counted, so that a handful of ties without any proves nothing.
ASSUMED_RETURNS = 0.3
# The rest of the region counts this much towards a group's volume: it was fetched, and did not absorb the group.
RIVALS = 0.2
# Nothing can absorb a group whose ties to unfetched accounts are this small a share of its volume.
EXPLORED = 0.03
# An outsider is a straggler if half its ties lead into the group, or this much of the members' own share.
CLAIM = 0.4
# A smaller share, down to the faintest, that is this many times the outsiders' mean shows that the edge is not
# reached: fainter members may lie behind it.
STANDING_OUT, FAINTEST_CLAIM = 10, 0.08
# A seal does not wait for this many outsiders of either kind a member, or fewer.
MISSING = 0.005
# Groups of random graphs stay under a strength of 0.9, so a seal needs the least of these. A small part of the
# network needs more, up to the most, while the crawl runs: the thin stretches between communities are many.
LEAST_STRENGTH, MOST_STRENGTH = 1.0, 1.35

_LAST_UNFINISHED = State.TAKEN.value


@dataclass(frozen=True, slots=True)
class Verdict:
    whole: bool  # but for its stragglers
    real: bool  # more cohesive than chance makes a group
    returns: float  # how many of its ties to unfetched accounts lead back in one more step
    open_ties: int  # its ties to unfetched accounts
    stragglers: Ints  # likely members, to be fetched before a seal


@dataclass(frozen=True, slots=True)
class Rule:
    """The rule as it stands at one examination."""

    known: KnownGraph
    census: Census
    scale: float  # the ties that the null model expects between two units of volume
    region_volume: float
    final: bool
    proven: bool = False  # the network as a whole is known to have communities

    def judge(self, group: Group) -> Verdict:
        outsiders, ties = self.known.neighbours(group.members)
        unfetched = self.known.states[outsiders] <= _LAST_UNFINISHED
        outsiders, ties = outsiders[unfetched], ties[unfetched]
        degrees = self.census.degrees(self.known, outsiders)
        # Every outsider was found through one tie, so only its others are evidence.
        shares = (ties - 1) / degrees
        open_ties, returns = int(ties.sum()), float((ties * shares).sum())

        volume = group.volume + UNSEEN_VOLUME * open_ties + RIVALS * (self.region_volume - group.volume)
        allowed = (RETURN_FLOOR + RETURN_CHANCE * self.scale * volume) * open_ties
        whole = returns + ASSUMED_RETURNS <= allowed or open_ties <= EXPLORED * group.volume
        stragglers = outsiders[:0]
        if whole:
            missing = MISSING * len(group.members)
            # Just under half, since a corrected degree is seldom a whole number.
            likely = (ties > 0.45 * degrees) | (shares > CLAIM * group.cohesion)
            if likely.sum() > missing:
                stragglers = outsiders[likely]
            faint = shares > max(FAINTEST_CLAIM, STANDING_OUT * returns / max(open_ties, 1))
            whole = bool((faint & ~likely).sum() <= missing)
        return Verdict(whole, self._is_real(group), returns, open_ties, stragglers)

    def _is_real(self, group: Group) -> bool:
        """Measures the ties inside beyond those that come free, in units of what optimizing finds by chance.

        That grows with the root of each degree, as a count that varies by chance does.
        """
        size = len(group.members)
        if self.final and (self.proven or (group.cohesion > 0.9 and 2 * group.inside > size * (size - 1))):
            return True  # the second is a near-clique on its own, which has no rest to differ from
        share = group.volume / max(self.census.volume, self.region_volume)
        if not 0 < share < 1:
            return False
        # The crawl reached each member through a tie, so one end a member is no evidence.
        surplus = group.inside - size - share * group.volume
        needed = 0.0 if self.final else min(0.75 - 0.15 * math.log(share), MOST_STRENGTH)
        return surplus >= max(needed, LEAST_STRENGTH) * group.noise * math.sqrt(1 - share)
