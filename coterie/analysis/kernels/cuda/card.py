"""A card as a `Device`, which holds graphs and finds their communities."""

from collections.abc import Sequence

import numpy as np

from coterie.analysis.kernels.cuda import multilevel
from coterie.analysis.kernels.cuda.graph import CardGraph
from coterie.analysis.kernels.cuda.hardware import Hardware
from coterie.analysis.kernels.multilevel import Goal
from coterie.analysis.kernels.resident import Resident
from coterie.graph import Graph, Ints


class Card(Hardware):
    def hold(self, graph: Graph) -> Resident:
        return CardGraph.of(self, [graph])

    def optimize(
        self, graphs: Sequence[Graph], initials: Sequence[Ints], goal: Goal, rng: np.random.Generator
    ) -> list[Ints]:
        return multilevel.optimize(self, graphs, initials, goal, rng)
