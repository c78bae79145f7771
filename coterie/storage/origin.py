"""Where a crawl's accounts come from, so that a resume cannot mix two networks."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coterie.graph import Graph


@dataclass(frozen=True)
class Origin:
    """Empty for a service, whose ids are the same on every server, and for a crawl from before it was kept."""

    address: str | None = None  # a server's URL without credentials, or a file's stored path
    checksum: str | None = None  # of a graph
    reading: dict[str, Any] = field(default_factory=dict)  # how the file was read

    def may_become(self, now: Origin, *, refreshing: bool) -> bool:
        """A graph may move or change, but not both. It may change only for a refresh, which follows the change."""
        if self == Origin() or (self.checksum and self.checksum == now.checksum):
            return True
        return self.address == now.address and (refreshing or not self.checksum)


def graph_checksum(graph: Graph) -> str:
    """The same for the same ties between the same ids, in whatever order."""
    nodes = np.array([zlib.crc32(str(id_).encode(errors="replace")) for id_ in graph.ids], np.uint64)
    nodes = (nodes + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    nodes ^= nodes >> np.uint64(29)
    sources, targets = graph.edges()
    return f"{int((nodes[sources] * nodes[targets]).sum()):016x}"
