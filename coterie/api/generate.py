"""`coterie.generate`."""

import math

import numpy as np

from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.partition import Partition
from coterie.simulation.generator import Blueprint, planted_network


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
    seed: int | None = None,
) -> tuple[Graph, Partition]:
    """A connected network with planted communities, and those communities.

    `p_in` is the share of the edges that lie inside a community. By default there are ten edges a node, and
    a community for every hundred nodes (at least two). Slots cap a node's degree: `equal` gives each node
    `slots`, `uniform` from `min_slots` to `max_slots`, and `power` a power law with `exponent` (1.5) between
    those limits.

    >>> graph, truth = generate(nodes=500, edges=5000, communities=10, p_in=0.6, seed=1)
    >>> graph, truth
    (<Graph: 500 nodes, 5,000 edges>, <Partition: 500 nodes, 10 communities>)
    """
    _check_slot_options(degrees, slots, min_slots, max_slots, exponent)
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
    graph, labels = planted_network(plan, np.random.default_rng(seed))
    return graph, Partition(graph.ids, labels)


def _check_slot_options(
    degrees: str, slots: int | None, min_slots: int | None, max_slots: int | None, exponent: float | None
) -> None:
    if degrees not in ("equal", "uniform", "power"):
        raise CoterieError(f"--degrees must be equal, uniform or power, not {degrees!r}.")
    for flag, value, applies in (
        ("--slots", slots, degrees == "equal"),
        ("--min-slots", min_slots, degrees != "equal"),
        ("--max-slots", max_slots, degrees != "equal"),
        ("--exponent", exponent, degrees == "power"),
    ):
        if value is not None and not applies:
            raise CoterieError(f"{flag} does not apply to --degrees {degrees}. Leave it out.")
        if value is not None and not 1 <= value < 2**31:
            raise CoterieError(f"{flag} must be at least 1, and below 2^31.")
    if exponent == 1:
        raise CoterieError("--exponent must be above 1.")
    if (min_slots or 1) > (max_slots or math.inf):
        raise CoterieError("--min-slots is above --max-slots. Swap them.")
