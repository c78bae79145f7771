"""Which nodes of a graph are in which community."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from coterie.extras import require
from coterie.graph import Floats, Graph, Ints, notebook_sketches


@dataclass(frozen=True, eq=False, repr=False)
class Partition:
    """`partition[id]` is a node's main community, numbered from 0, or -1 if it has none.

    `labels` holds the same in the order of `ids`, and `dict(partition)` works.
    """

    ids: Sequence[Hashable]
    labels: Ints
    overlaps: Ints | None = None  # further memberships, as rows of (node, community)
    shares: Floats | None = None  # soft memberships, nodes by communities
    device: str = "cpu"
    graph: Graph | None = None  # that it was detected in, for the nodes' labels and attributes

    def __getitem__(self, id_: Hashable) -> int:
        if id_ not in self:
            raise KeyError(id_)
        return int(self.labels[self._nodes[id_ if id_ in self._nodes else str(id_)]])

    def __contains__(self, id_: Hashable) -> bool:
        return id_ in self._nodes or str(id_) in self._nodes  # the ids of a file are text

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.ids)

    def keys(self) -> Sequence[Hashable]:
        return self.ids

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
        """One row a membership, with the node's label and attributes."""
        nodes, communities = self.memberships()
        columns: dict[str, Any] = {
            "node": [self.ids[node] for node in nodes.tolist()],
            "community": communities,
        }
        for name, values in (self.graph.attributes if self.graph else {}).items():
            columns[f"input_{name}" if name in columns else name] = [values[node] for node in nodes.tolist()]
        return require("pandas").DataFrame(columns)

    def __repr__(self) -> str:
        return f"<Partition: {len(self.ids):,} nodes, {self.community_count:,} communities>"

    def _repr_svg_(self) -> str:
        return str(notebook_sketches().sketch_partition(self))

    @cached_property
    def _nodes(self) -> dict[Hashable, int]:
        return {id_: node for node, id_ in enumerate(self.ids)}
