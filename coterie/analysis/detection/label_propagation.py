"""Label propagation (Raghavan et al., 2007): every node takes the label that weighs most among its neighbours.

Nodes choose in random batches rather than one by one, so that threads or a card can share the work. A node
keeps its label in a tie, and other ties fall at random. A seed gives the same answer on every device.
"""

from __future__ import annotations

import numpy as np

from coterie.analysis.kernels.device import run_on
from coterie.analysis.kernels.resident import Array, Device, Resident
from coterie.analysis.kernels.rules import draw_salt
from coterie.graph import Graph, Ints
from coterie.partition import Partition

# A guard only: sweeps end by themselves, since neighbours that swap labels rarely share a batch again.
MAX_SWEEPS = 1000


def label_propagation(graph: Graph, rng: np.random.Generator, *, device: str = "cpu") -> Partition:
    """Uses the graph's weights if it has any. On a graph without clear communities, one label takes over."""
    salt = draw_salt(rng)

    def work(chosen: Device) -> Partition:
        held = chosen.hold(graph)
        labels = held.xp.arange(graph.node_count, dtype=np.int32)
        propagate(held, labels, salt)
        return Partition(graph.ids, numbered(chosen.fetch(labels)), device=chosen.name)

    return run_on(device, graph.edge_count, work)


def propagate(held: Resident, labels: Array, salt: int, *, spreading: bool = True) -> None:
    """Let every node choose, in place. If `spreading`, a change makes the neighbours choose again."""
    salts = np.random.default_rng(salt)
    waiting = held.degrees > 0
    for _ in range(MAX_SWEEPS):
        if not waiting.any():
            break
        waiting = held.sweep(labels, waiting, draw_salt(salts), spreading)


def numbered(labels: Ints) -> Ints:
    """The same communities, numbered from 0 without gaps."""
    numbers: Ints = np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1
    return numbers[labels]
