"""One person's neighbourhood, as the graph to release."""

from collections.abc import Hashable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from coterie.analysis.privacy.method import Option
from coterie.errors import CoterieError
from coterie.graph import Graph

NEIGHBOURHOOD_GAP = (
    "Closeness to one person. This is that person's neighbourhood, so everyone in it is within a few ties of "
    "them, and their own node may stand out at the centre."
)

_RADIUS = Option(int, 1, "How many steps the neighbourhood reaches.", minimum=1)


def neighbourhood(graph: Graph, account: Hashable, radius: int | None = None) -> Graph:
    """The graph among `account` and everyone within `radius` steps of it."""
    radius = _RADIUS.default if radius is None else _RADIUS.validated("radius", radius)
    for ids, wanted in ((list(graph.ids), account), (list(map(str, graph.ids)), str(account))):
        if wanted in ids:
            steps = dijkstra(graph.to_scipy(), indices=ids.index(wanted), unweighted=True, limit=radius)
            return graph.subgraph(np.flatnonzero(np.isfinite(steps)))
    raise CoterieError(f"{account!r} is not in the graph. Give --around an id as the graph's file has it.")
