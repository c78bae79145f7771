"""Networks with planted communities, after van Kester (2011), chapter 3.

Each node gets slots from a distribution, edges use them up, and stray components are then joined on.
We depart from the thesis in three ways. The number of edges inside communities is exact, not binomial.
Community sizes differ by one at most. Its bound on the edges inside a community comes from a greedy wiring,
which can refuse a possible network; ours is a true upper bound.
"""

import math
from dataclasses import dataclass

import numpy as np

from coterie.errors import CoterieError
from coterie.graph import Bools, Floats, Graph, Ints
from coterie.simulation.wiring import ROUNDS, Wiring

# The last free slots are often on nodes that are tied already: the thesis gives 22 for a mean degree of 20.
SPARE_SLOTS_PERCENT = 10
POWER_LAW_HEADROOM = 1.25
ATTEMPTS = 4


@dataclass(frozen=True)
class Blueprint:
    nodes: int
    edges: int
    communities: int
    p_in: float
    degrees: str = "equal"
    min_slots: int | None = None
    max_slots: int | None = None
    exponent: float = 1.5

    @property
    def inside_edges(self) -> int:
        return round(self.edges * self.p_in)

    @property
    def bounds(self) -> Ints:
        """The first node of each community, then the number of nodes."""
        return np.arange(self.communities + 1) * self.nodes // self.communities

    @property
    def labels(self) -> Ints:
        return np.repeat(np.arange(self.communities), np.diff(self.bounds))


def planted_network(plan: Blueprint, rng: np.random.Generator) -> tuple[Graph, Ints]:
    """A connected graph and each node's community. Node numbers are shuffled."""
    _check_counts(plan)
    slots = _draw_slots(plan, rng)
    _check_slots(plan, slots)
    wiring = _wire(plan, slots, rng)
    labels = plan.labels
    ends = _connect(wiring.ends, labels, wiring.free, rng)
    del wiring
    number = rng.permutation(plan.nodes).astype(np.int32)
    ids = [str(node) for node in range(plan.nodes)]
    return Graph.from_edges(number[ends[:, 0]], number[ends[:, 1]], ids), labels[np.argsort(number)]


def most_inside_edges(slots: Ints, bounds: Ints) -> int:
    """An upper bound on the edges that fit inside the communities.

    However many of a community's best-provided nodes are taken, an edge either joins two of them or uses a
    slot of one of the rest.
    """
    sizes = np.diff(bounds)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    usable = np.minimum(slots, sizes[labels] - 1)
    totals = np.cumsum(usable[np.lexsort((-usable, labels))])
    taken = np.arange(len(slots)) - bounds[labels] + 1
    limits = taken * (taken - 1) // 2 + totals[bounds[labels + 1] - 1] - totals
    offsets = bounds[:-1]
    return int(np.minimum(np.minimum.reduceat(limits, offsets), np.add.reduceat(usable, offsets) // 2).sum())


def _check_counts(plan: Blueprint) -> None:
    if not 1 <= plan.communities <= plan.nodes:
        raise CoterieError(f"--communities must be from 1 to the number of nodes, {plan.nodes:,}.")
    pairs = math.comb(plan.nodes, 2)
    if not plan.nodes - 1 <= plan.edges <= pairs:
        raise CoterieError(
            f"A connected network of {plan.nodes:,} nodes has from {plan.nodes - 1:,} to {pairs:,} edges. "
            "Change --edges or --nodes."
        )
    sizes = np.diff(plan.bounds)
    inside_pairs = int((sizes * (sizes - 1) // 2).sum())
    if plan.inside_edges > inside_pairs:
        raise CoterieError(
            f"{plan.inside_edges:,} edges must lie inside communities, which have only "
            f"{inside_pairs:,} pairs. Lower --p-in, --edges or --communities."
        )
    if plan.edges - plan.inside_edges > pairs - inside_pairs:
        raise CoterieError(
            f"{plan.edges - plan.inside_edges:,} edges must lie between communities, where there are only "
            f"{pairs - inside_pairs:,} pairs. Raise --p-in or --communities, or lower --edges."
        )


def _check_slots(plan: Blueprint, slots: Ints) -> None:
    # The thesis prints "links > 2 x slots"; an edge takes two slots.
    if plan.edges > slots.sum() // 2:
        raise CoterieError(
            f"{plan.edges:,} edges need {2 * plan.edges:,} slots, but the nodes have {slots.sum():,}. "
            "Give more slots, or lower --edges."
        )
    most = most_inside_edges(slots, plan.bounds)
    if plan.inside_edges > most:
        raise CoterieError(
            f"{plan.inside_edges:,} edges must lie inside communities, but the slots allow at most {most:,}. "
            "Give more slots, or lower --p-in."
        )


def _draw_slots(plan: Blueprint, rng: np.random.Generator) -> Ints:
    # One draw from each stratum, so that a small network is not short of slots by chance.
    quantiles = (rng.permutation(plan.nodes) + rng.random(plan.nodes)) / plan.nodes
    if plan.degrees == "power":
        return _power_law_slots(plan, quantiles)
    usual = -(-2 * plan.edges * (100 + SPARE_SLOTS_PERCENT) // (100 * plan.nodes))
    spread = usual // 2 if plan.degrees == "uniform" else 0
    low, high = plan.min_slots or usual - spread, plan.max_slots or usual + spread
    # A default gives way to the limit that the user did give.
    low, high = plan.min_slots or min(low, high), plan.max_slots or max(low, high)
    return low + (quantiles * (high - low + 1)).astype(np.int64)


def _power_law_slots(plan: Blueprint, quantiles: Floats) -> Ints:
    """The thesis gives no least number of slots. We take the lowest that leaves the wiring some room."""
    low = plan.min_slots or 1
    high = plan.max_slots or max(low, plan.nodes - 1)
    power = 1 - plan.exponent
    while True:
        tail = 1 - quantiles * (1 - ((high + 1) / low) ** power)
        slots: Ints = np.clip(low * tail ** (1 / power), low, high).astype(np.int64)
        if plan.min_slots or low == high:
            return slots
        if (
            most_inside_edges(slots, np.array([0, plan.nodes])) >= POWER_LAW_HEADROOM * plan.edges
            and most_inside_edges(slots, plan.bounds) >= POWER_LAW_HEADROOM * plan.inside_edges
        ):
            return slots
        low = min(high, low + 1 + low // 8)


def _wire(plan: Blueprint, slots: Ints, rng: np.random.Generator) -> Wiring:
    for attempt in range(ATTEMPTS):
        # The two kinds take turns, as in the thesis. If that jams, the inside edges get first pick.
        turns = np.arange(ROUNDS + 1) if attempt == 0 else np.array([0, ROUNDS])
        inside = np.diff(turns * plan.inside_edges // ROUNDS).tolist()
        between = np.diff(turns * (plan.edges - plan.inside_edges) // ROUNDS).tolist()
        wiring = Wiring(slots, plan.bounds, plan.edges, rng)
        if all(
            wiring.add(within, inside=True) and wiring.add(across, inside=False)
            for within, across in zip(inside, between, strict=True)
        ):
            return wiring
    raise CoterieError(
        f"In {ATTEMPTS} attempts, the last free slots were all on nodes that cannot be joined. "
        "Give more slots, or lower --edges or --p-in."
    )


def _connect(ends: Ints, labels: Ints, free: Ints, rng: np.random.Generator) -> Ints:
    """Join each stray component to the largest by moving an edge that lies on a cycle.

    A moved edge keeps its kind where it can, so the share of edges inside communities stays.
    """
    from scipy.sparse import csgraph, csr_array

    # Edge numbers as weights let the spanning forest name its edges.
    matrix = csr_array((np.arange(1.0, len(ends) + 1), (ends[:, 0], ends[:, 1])), shape=(len(labels),) * 2)
    count, components = csgraph.connected_components(matrix, directed=False)
    if count == 1:
        return ends
    on_cycle = np.ones(len(ends), np.bool_)
    on_cycle[csgraph.minimum_spanning_tree(matrix, overwrite=True).data.astype(np.int64) - 1] = False
    spare = rng.permutation(np.flatnonzero(on_cycle))
    spare_is_inside = labels[ends[spare, 0]] == labels[ends[spare, 1]]

    joins, inside = _joining_edges(components, labels, free, int(spare_is_inside.sum()), rng)
    spare = spare[np.argsort(~spare_is_inside, kind="stable")]
    ends[spare[: inside.sum()]] = joins[inside]
    ends[spare[::-1][: (~inside).sum()]] = joins[~inside]
    return ends


def _joining_edges(
    components: Ints, labels: Ints, free: Ints, most_inside: int, rng: np.random.Generator
) -> tuple[Ints, Bools]:
    """An edge from each component but the largest to a larger one, and whether it is inside a community."""
    ranks = np.argsort(np.argsort(np.bincount(components)))[components]
    offsets = np.searchsorted(labels, np.arange(labels[-1] + 2))
    in_largest = ranks == ranks.max()
    in_local_largest = ranks == np.maximum.reduceat(ranks, offsets[:-1])[labels]
    roomiest_first = np.lexsort((rng.random(len(free)), -free))
    strays = roomiest_first[np.unique(components[roomiest_first], return_index=True)[1]]
    strays = rng.permutation(strays[~in_largest[strays]])
    first, beyond = offsets[labels[strays]], offsets[labels[strays] + 1]
    inside = ~in_local_largest[strays]
    inside &= np.cumsum(inside) <= most_inside

    # Partners are drawn in proportion to their free slots, and a full node only if there is no other.
    weights = free * 1000 + 1
    totals = np.append(0, np.cumsum(weights * in_local_largest))
    near = np.searchsorted(totals, rng.integers(totals[first], totals[beyond]), side="right") - 1
    totals = np.append(0, np.cumsum(weights * in_largest))
    own = totals[beyond] - totals[first]
    inside |= own == totals[-1]
    points = rng.integers(np.maximum(totals[-1] - own, 1))
    far = np.searchsorted(totals, points + own * (points >= totals[first]), side="right") - 1
    return np.column_stack([strays, np.where(inside, near, far)]), inside
