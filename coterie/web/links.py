"""How many ties join each sealed community to earlier ones, which is what places it on the map.

Members never change, so a community's links are counted once between refreshes.
Ties are indexed by source alone, so those that leave the sealed communities are kept in memory until their other
end is sealed too.
"""

import asyncio
import time

import numpy as np

from coterie.graph import Ints
from coterie.storage import scans
from coterie.storage.communities import UNSEALED
from coterie.storage.scans import Numbers
from coterie.web.reader import Reader, Steps

LINKS_KEPT = 4  # the strongest of each community's
_COMMUNITIES_A_BATCH = 250
_MEMBERS_A_STEP = 2_000
_LOOSE_A_BLOCK = 200_000

Link = tuple[int, int]  # an earlier community, and the ties to it


class Links:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._turn = asyncio.Lock()
        self._steps: Steps | None = None
        self._refreshes = 0
        self._start_over()

    def _start_over(self) -> None:
        self._strongest: dict[int, list[Link]] = {}
        self._community_of = np.zeros(0, np.int32)
        self._loose: list[Numbers] = []  # blocks of two rows: a community, and an unsealed friend of a member

    async def of(self, communities: list[int], seconds: float, refreshes: int = 0) -> list[list[Link]]:
        """The links of as many of the ascending `communities` as can be counted in time."""
        deadline = time.monotonic() + seconds
        async with self._turn:
            if refreshes != self._refreshes:
                self._steps, self._refreshes = None, refreshes
                self._start_over()
            while communities and communities[-1] not in self._strongest and time.monotonic() < deadline:
                # Unfinished steps are kept, so a request that is cancelled or out of time loses no work.
                self._steps = self._steps or self._count_next(communities[-1])
                if not await self._reader.step(self._steps):
                    self._steps = None
            counted = self._strongest
            return [counted[community] for community in communities if community in counted]

    def _count_next(self, at_most: int) -> Steps:
        after = max(self._strongest, default=-1)
        batch = self._reader.read_now(scans.community_ids, after, at_most, _COMMUNITIES_A_BATCH)
        try:
            if len(batch):
                yield from self._count(np.sort(batch))
        except Exception:
            self._start_over()  # the loose ties are half updated
            raise

    def _count(self, batch: Numbers) -> Steps:
        """One pass over the loose ties serves the whole batch."""
        members, homes = self._reader.read_now(scans.members, int(batch[0]), int(batch[-1]))
        self._make_room(members)
        self._community_of[members] = homes
        pairs = [np.zeros(0, np.int64)]
        blocks, self._loose = self._loose, []
        while blocks:
            yield
            pairs.append(self._join(blocks.pop()))
        for start in range(0, len(members), _MEMBERS_A_STEP):
            yield
            pairs.append(self._join(self._ties_of(members[start : start + _MEMBERS_A_STEP])))
        self._strongest.update(_strongest(batch, np.concatenate(pairs)))

    def _ties_of(self, members: Numbers) -> Numbers:
        sources, targets = self._reader.read_now(scans.ties_from, members)
        self._make_room(targets)
        return np.stack([self._community_of[sources], targets])

    def _join(self, block: Numbers) -> Ints:
        """Keep the ties that are still loose, and return those between communities as packed pairs."""
        near, far = block[0], self._community_of[block[1]]
        loose = block[:, far == UNSEALED]
        if self._loose and self._loose[-1].shape[1] + loose.shape[1] <= _LOOSE_A_BLOCK:
            loose = np.hstack([self._loose.pop(), loose])
        self._loose.append(loose)
        between = (far != UNSEALED) & (far != near)
        near, far = near[between].astype(np.int64), far[between]
        pairs: Ints = np.maximum(near, far) << 32 | np.minimum(near, far)
        return pairs

    def _make_room(self, accounts: Numbers) -> None:
        missing = int(accounts.max(initial=0)) + 1 - len(self._community_of)
        if missing > 0:
            spare = len(self._community_of) // 2
            self._community_of = np.pad(self._community_of, (0, missing + spare), constant_values=UNSEALED)


def _strongest(batch: Numbers, pairs: Ints) -> dict[int, list[Link]]:
    pairs, ties = np.unique(pairs, return_counts=True)
    later = pairs >> 32
    ranked = np.column_stack([pairs & 0xFFFFFFFF, ties])[np.lexsort((-ties, later))]
    offsets = np.searchsorted(later, batch)
    stops = np.minimum(np.searchsorted(later, batch, side="right"), offsets + LINKS_KEPT)
    return {
        community: [(earlier, count) for earlier, count in ranked[start:stop].tolist()]
        for community, start, stop in zip(batch.tolist(), offsets, stops, strict=True)
    }
