"""Fast Community Detection (Song, 2014, section 4.2): each node follows its best-connected neighbour.

A node follows the neighbour of greatest degree, unless it has more friends in common with another. Those who
follow one leader, through any chain, are a community. Then each node joins the community where most of its
neighbours are. Weights play no part, and a seed gives the same answer on every device.

Where the thesis is unclear, these readings are taken. "Common neighbours with its other neighbours" is the
most it has with any one of them, the only reading that fits the thesis's example. A node overlaps where
N_max - N_i <= threshold, as the prose has it (the formula prints >=), and N_i counts neighbours by their main
community.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from coterie.analysis.detection.label_propagation import numbered, propagate
from coterie.analysis.kernels.device import run_on
from coterie.analysis.kernels.resident import Array, Device, Resident
from coterie.analysis.kernels.rules import draw_salt
from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.partition import Partition


def fcd(graph: Graph, rng: np.random.Generator, *, device: str = "cpu") -> Partition:
    """The seed only orders the last step, and breaks its ties."""
    salt = draw_salt(rng)

    def work(chosen: Device) -> Partition:
        held = chosen.hold(replace(graph, weights=None))
        labels = _leaders(held, second_choice=True)
        propagate(held, labels, salt, spreading=False)
        return Partition(graph.ids, numbered(chosen.fetch(labels)), device=chosen.name)

    return run_on(device, graph.edge_count, work)


def fcd_overlap(
    graph: Graph, rng: np.random.Generator, *, threshold: int = 0, device: str = "cpu"
) -> Partition:
    """A node is also in each community where it has at most `threshold` fewer neighbours than in its own."""
    if not threshold >= 0:
        raise CoterieError(f"The threshold must be 0 or more, not {threshold}.")
    salt = draw_salt(rng)

    def work(chosen: Device) -> Partition:
        held = chosen.hold(replace(graph, weights=None))
        leaders = _leaders(held, second_choice=False)
        propagate(held, leaders, salt)
        nodes, further = map(chosen.fetch, _overlaps(held, leaders, min(threshold, graph.node_count)))
        labels = numbered(np.concatenate([chosen.fetch(leaders), further]))
        overlaps = np.column_stack([nodes, labels[graph.node_count :]])
        return Partition(graph.ids, labels[: graph.node_count], overlaps, device=chosen.name)

    return run_on(device, graph.edge_count, work)


def _leaders(held: Resident, second_choice: bool) -> Array:
    """The end of each node's chain. A node that doubts its first choice takes its second, or stands alone."""
    xp, degrees, owners, neighbours = held.xp, held.degrees, held.owners, held.neighbours
    nodes = xp.arange(len(degrees), dtype=np.int32)
    if len(neighbours) == 0:
        return nodes
    common = held.triangles_by_arc()
    # Among nodes of one degree, more triangles is a higher clustering coefficient.
    ranking = xp.lexsort(xp.stack([-nodes, held.total(common), degrees])).astype(np.int32)
    ranks = xp.empty_like(nodes)
    ranks[ranking] = nodes
    neighbour_ranks = ranks[neighbours]

    def follow(rank: Array) -> Array:
        return xp.where((rank >= 0) & (degrees[ranking[rank]] > degrees), ranking[rank], nodes)

    top = held.largest(neighbour_ranks)
    first = follow(top)
    to_top = neighbour_ranks == top[owners]
    doubting = held.largest(common * to_top) < held.largest(common)
    second = follow(held.largest(xp.where(to_top, np.int32(-1), neighbour_ranks))) if second_choice else nodes
    # A node with no greater neighbour follows an earlier equal that shares over half its neighbours.
    degree = degrees[owners]
    twins = (degrees[neighbours] == degree) & (common > degree // 2) & (neighbours < owners)
    twin = held.largest(xp.where(twins, neighbours, np.int32(-1)))
    followed = xp.where(first == nodes, xp.where(twin >= 0, twin, nodes), xp.where(doubting, second, first))
    # Every step is to a greater degree or an earlier node, so chains end. Each round halves them.
    while (followed[followed] != followed).any():
        followed = followed[followed]
    return followed


def _overlaps(held: Resident, labels: Array, threshold: int) -> tuple[Array, Array]:
    """Nodes, and the further communities that they are in."""
    around = labels[held.neighbours]
    inside = around == labels[held.owners]
    most = held.total(inside.astype(np.int32))  # at equilibrium no community has more
    pairs, links = held.xp.unique((held.owners.astype(np.int64) << 32 | around)[~inside], return_counts=True)
    pairs = pairs[most[pairs >> 32] - links <= threshold]
    return pairs >> 32, pairs & 0xFFFFFFFF
