"""One person's neighbourhood, as the graph to release."""

from collections.abc import Hashable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.options import Option

NEIGHBOURHOOD_GAP = (
    "Closeness to one person. This is that person's neighbourhood, so everyone in it is within a few ties of "
    "them, and their own node may stand out at the centre."
)

_RADIUS = Option(int, 1, "How many steps the neighbourhood reaches.", minimum=1)


def neighbourhood(graph: Graph, account: Hashable, radius: int | None = None) -> Graph:
    """The graph among `account` and everyone within `radius` steps of it."""
    radius = _RADIUS.default if radius is None else _RADIUS.validated("radius", radius)
    numbers = node_numbers(graph)
    centre = numbers.get(account, numbers.get(str(account)))
    if centre is None:
        raise CoterieError(
            f"{account!r} is not in the graph. Give --around an id as the graph's file has it."
        )
    steps = dijkstra(graph.to_scipy(), indices=centre, unweighted=True, limit=radius)
    return graph.subgraph(np.flatnonzero(np.isfinite(steps)))


def node_numbers(graph: Graph) -> dict[Hashable, int]:
    """Each node by its id, and by the text of its id: a file's "7" names a networkx graph's 7."""
    numbers: dict[Hashable, int] = {str(id_): node for node, id_ in enumerate(graph.ids)}
    numbers.update((id_, node) for node, id_ in enumerate(graph.ids))
    return numbers
