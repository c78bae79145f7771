"""The live partition, summed up: each group's sealed communities and its share of the open region."""

import asyncio
import time
from collections import defaultdict

import numpy as np

from coterie.storage import scans
from coterie.storage.communities import UNSEALED
from coterie.storage.views import Row
from coterie.web.reader import Reader, Steps

_ACCOUNTS_A_STEP = 20_000
_REST = 20  # the answer is kept for this many times as long as it took
_LEAST_REST = 1.0


class LiveGroups:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._turn = asyncio.Lock()
        self._groups: list[Row] = []
        self._fresh_until = 0.0

    async def current(self) -> list[Row]:
        """Those with the most open accounts first."""
        async with self._turn:
            if (began := time.monotonic()) >= self._fresh_until:
                await self._reader.finish(self._scan())
                ended = time.monotonic()
                self._fresh_until = ended + max(_LEAST_REST, _REST * (ended - began))
            return self._groups

    def _scan(self) -> Steps:
        pairs, after = [], -1
        while True:
            accounts, groups, homes = self._reader.read_now(scans.live_members, after, _ACCOUNTS_A_STEP)
            pairs.append(homes.astype(np.int64) << 32 | groups)
            yield
            if len(accounts) < _ACCOUNTS_A_STEP:
                break
            after = int(accounts.max())
        distinct, sizes = np.unique(np.concatenate(pairs), return_counts=True)
        homes, groups = distinct >> 32, distinct & 0xFFFFFFFF
        is_open = homes == UNSEALED
        open_sizes = dict(zip(groups[is_open].tolist(), sizes[is_open].tolist(), strict=True))
        by_size = np.lexsort((-sizes, homes))
        sealed, first = np.unique(homes[by_size], return_index=True)
        yield
        held = defaultdict(list)  # a sealed community goes with the group that has most of its members
        for community, group in zip(sealed.tolist(), groups[by_size][first].tolist(), strict=True):
            if community != UNSEALED:
                held[group].append(community)
        self._groups = [
            {"id": group, "open": open_sizes.get(group, 0), "communities": held[group]}
            for group in sorted({*open_sizes, *held}, key=lambda group: (-open_sizes.get(group, 0), group))
        ]
