"""`coterie.generate`."""

import math

from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.options import SWITCH, Option, flag, random_generator, validated
from coterie.partition import Partition
from coterie.simulation.generator import Blueprint, planted_network
from coterie.simulation.vocabularies import with_bios

_MOST = 2**31 - 1
_OPTIONS = {
    "edges": Option(int, minimum=1),
    "communities": Option(int, minimum=1),
    **dict.fromkeys(["slots", "min_slots", "max_slots"], Option(int, minimum=1, maximum=_MOST)),
    "exponent": Option(float, above=1, maximum=_MOST),
}
_SHAPED_BY = {
    "equal": ("slots",),
    "uniform": ("min_slots", "max_slots"),
    "power": ("min_slots", "max_slots", "exponent"),
}


def generate(
    *,
    nodes: int = 1000,
    edges: int | None = None,
    communities: int | None = None,
    p_in: float = 0.7,
    degrees: str = "equal",
    slots: int | None = None,
    min_slots: int | None = None,
    max_slots: int | None = None,
    exponent: float | None = None,
    vocabularies: bool = False,
    seed: int | None = None,
) -> tuple[Graph, Partition]:
    """Make a connected network with planted communities of equal size (van Kester, 2011, chapter 3).

    Args:
        nodes: how many, with the ids "0", "1" and so on.
        edges: how many. By default ten for each node.
        communities: how many. By default one for every hundred nodes, and at least two.
        p_in: the share of the edges that lie inside a community.
        degrees: how slots, which cap a node's degree, are dealt: "equal", "uniform" or "power".
        slots: each node's, with "equal". By default the mean degree and a tenth.
        min_slots: the fewest, with "uniform" or "power".
        max_slots: the most, likewise.
        exponent: of the power law. By default 1.5.
        vocabularies: give each node the attribute `bio`, with words of its community among common ones.
        seed: repeats the network.

    Returns:
        The graph and its true communities.

    Raises:
        CoterieError: if no such network exists. The message says what to change.

    >>> coterie.generate(nodes=500, edges=5000, communities=10, p_in=0.6, seed=1)
    (<Graph: 500 nodes, 5,000 edges>, <Partition: 500 nodes, 10 communities>)
    """
    nodes = Option(int, minimum=2, maximum=_MOST).validated("nodes", nodes)
    p_in = Option(float, minimum=0, maximum=1).validated("p_in", p_in)
    shape = {"slots": slots, "min_slots": min_slots, "max_slots": max_slots, "exponent": exponent}
    validated(_OPTIONS, {"edges": edges, "communities": communities, **shape})
    _check_shape(degrees, shape)
    plan = Blueprint(
        nodes,
        min(10 * nodes, max(nodes - 1, nodes * nodes // 10)) if edges is None else edges,
        max(2, nodes // 100) if communities is None else communities,
        p_in,
        degrees,
        slots or min_slots,
        slots or max_slots,
        exponent or Blueprint.exponent,
    )
    rng = random_generator(seed)
    graph, labels = planted_network(plan, rng)
    if SWITCH.validated("vocabularies", vocabularies):
        graph = with_bios(graph, labels, rng)
    return graph, Partition(graph.ids, labels)


def _check_shape(degrees: str, shape: dict[str, float | None]) -> None:
    Option(str, choices=(*_SHAPED_BY,)).validated("degrees", degrees)
    for name, value in shape.items():
        if value is not None and name not in _SHAPED_BY[degrees]:
            raise CoterieError(f"{flag(name)} does not apply to --degrees {degrees}. Leave it out.")
    if (shape["min_slots"] or 1) > (shape["max_slots"] or math.inf):
        raise CoterieError("--min-slots is above --max-slots. Swap them.")
