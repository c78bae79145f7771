"""Which new community carries on which old one, and the births, merges and splits between them."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from coterie.graph import Ints


class Event(NamedTuple):
    """One change in the list of communities.

    birth: `community` is new, and made mostly of accounts that had none.
    split: `community` is new, and most of it came from `other`.
    merge: `other` has ended, and the largest part of it is now in `community`.
    """

    kind: Literal["birth", "merge", "split"]
    community: int
    other: int | None = None


def inherit(olds: Ints, news: Ints, overlaps: Ints, next_id: int) -> tuple[dict[int, int], list[Event]]:
    """A lasting id for each new group, given how many accounts went from each old id (-1: none) to each.

    An id follows the largest part of its community. Where several ids meet, the one that brought most stays.
    """
    order = np.lexsort((news, olds, -overlaps))
    flows = list(zip(olds[order].tolist(), news[order].tolist(), strict=True))
    destinations: dict[int, int] = {}
    origins: dict[int, int] = {}
    for old, new in flows:
        origins.setdefault(new, old)
        if old >= 0:
            destinations.setdefault(old, new)
    ids: dict[int, int] = {}
    merges = []
    for old, new in destinations.items():
        if ids.setdefault(new, old) != old:
            merges.append(Event("merge", ids[new], old))
    events: list[Event] = []
    for new, old in origins.items():
        if new not in ids:
            ids[new] = next_id + len(events)
            events.append(Event("birth", ids[new]) if old < 0 else Event("split", ids[new], old))
    return ids, events + merges
