"""Which nodes of a graph are in which community."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coterie.extras import require
from coterie.graph import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Partition:
    """`labels[node]` is a node's main community, numbered from 0, or -1 if it has none."""

    ids: Sequence[Hashable]
    labels: Ints
    overlaps: Ints | None = None  # further memberships, as rows of (node, community)
    shares: Floats | None = None  # soft memberships, nodes by communities
    device: str = "cpu"

    @property
    def community_count(self) -> int:
        return len(np.unique(self.memberships()[1]))

    def memberships(self) -> tuple[Ints, Ints]:
        """Nodes and their communities, sorted by node. An overlapping node appears several times."""
        nodes = np.flatnonzero(self.labels >= 0)
        communities = self.labels[nodes]
        if self.overlaps is None:
            return nodes, communities
        nodes = np.concatenate([nodes, self.overlaps[:, 0]])
        order = np.argsort(nodes, kind="stable")
        return nodes[order], np.concatenate([communities, self.overlaps[:, 1]])[order]

    def communities(self) -> list[set[Hashable]]:
        """Sets of ids, as networkx's community functions take them."""
        groups: dict[int, set[Hashable]] = {}
        nodes, communities = self.memberships()
        for node, community in zip(nodes.tolist(), communities.tolist(), strict=True):
            groups.setdefault(community, set()).add(self.ids[node])
        return [groups[community] for community in sorted(groups)]

    def to_pandas(self) -> Any:
        nodes, communities = self.memberships()
        ids = [self.ids[node] for node in nodes.tolist()]
        return require("pandas").DataFrame({"node": ids, "community": communities})

    def __repr__(self) -> str:
        return f"<Partition: {len(self.ids):,} nodes, {self.community_count:,} communities>"
