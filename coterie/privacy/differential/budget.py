"""One release's epsilon: how it is spent, and the words for what it buys."""

import math
from typing import Any

from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.privacy.differential import LEAST_EPSILON
from coterie.privacy.differential.noise import Noise
from coterie.privacy.release import Claim

# Spending less than was granted is always safe, and this keeps the odds within the range of a double.
MOST_EPSILON = 200.0

_ATTACKER = "Anyone, even one who knows the member list, who is who, and every tie but the one in question."
_GROUPS = (
    "Several ties together. The guarantee is for one tie: all of a person's d ties together are protected "
    "only at d times epsilon, so their degree or their community may show."
)
_INFERENCE = (
    "What other ties imply. Two people in one tight group are probably tied, and the release may show that "
    "they are in one group."
)
_ROUNDING = (
    "Rounding. Only whole numbers are released, so no low bits carry noise. But most draws are made from "
    "53-bit random numbers, so each outcome's chance is right only to about 1e-16, and the bound can fail "
    "for outcomes that rare."
)
_TIMING = "The running time and memory use, which depend on the ties."


class Budget:
    """Each use of the edges takes its epsilon from here, and the certificate lists them."""

    def __init__(self, epsilon: float) -> None:
        if not LEAST_EPSILON <= epsilon < math.inf:
            raise CoterieError(f"--epsilon must be finite and at least {LEAST_EPSILON:g}, not {epsilon!r}.")
        self._granted = epsilon
        self.total = min(epsilon, MOST_EPSILON)
        self.spent: dict[str, float] = {}

    @property
    def left(self) -> float:
        return self.total - math.fsum(self.spent.values())

    def spend(self, use: str, epsilon: float | None = None) -> float:
        """Take `epsilon`, or all that is left."""
        epsilon = self.left if epsilon is None else epsilon
        if use in self.spent or not 0 < epsilon <= self.left:
            raise ValueError(f"cannot spend {epsilon} on {use}: {self.spent} of {self.total} is spent")
        self.spent[use] = epsilon
        return epsilon

    def spend_on_count(self, use: str, node_count: int) -> float:
        """The paper's 0.01 for one large count, raised on small graphs, where that noise would swamp it."""
        return self.spend(use, min(self.total / 10, max(0.01, 10 / node_count)))

    def claim(self, *, chain: bool = False, **facts: Any) -> Claim:
        """`facts` are published, so they may come only from public or noisy values."""
        factor = f"e^{self._granted:g}"
        if self._granted < 20:
            factor += f" (about {math.exp(self._granted):,.2f})"
        guarantee = (
            f"Differential privacy of {self._granted:g} epsilon per tie, given the member list: adding or removing "
            f"any one tie changes the chance of any output by a factor of at most {factor}."
        )
        caveats = [_GROUPS, _INFERENCE, _ROUNDING, _TIMING]
        if self._granted > 3:
            weak = f"A strongly suspected tie. This epsilon is large: the odds on a tie can grow by {factor}."
            caveats.insert(0, weak)
        facts = {"epsilon_spent_on": dict(self.spent), **facts}
        return Claim(_ATTACKER, guarantee, caveats, facts, needs_equilibrium=chain)


def noisy_edge_count(graph: Graph, budget: Budget, noise: Noise) -> int:
    epsilon = budget.spend_on_count("edge count", graph.node_count)
    count = int(noise.counts([graph.edge_count], epsilon)[0])
    return min(max(count, 1), math.comb(graph.node_count, 2))
