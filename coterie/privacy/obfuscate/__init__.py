"""(k, tolerance)-obfuscation: give edges probabilities until nearly everyone's degree hides in a crowd of k.

Xiao, *Towards Graph Analytic and Privacy Protection* (2016), chapters 4 and 5. The search (Algorithm 5) looks
for the least noise, sigma, that reaches the level, and tries more candidate edges before more noise.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.privacy.obfuscate.anonymity import ROUNDING, Distributions, crowds, degree_distributions
from coterie.privacy.obfuscate.noise import Perturbation, representative
from coterie.privacy.obfuscate.relevance import Relevance
from coterie.privacy.obfuscate.uniqueness import uniqueness
from coterie.privacy.release import Claim, Draw

_MULTIPLIERS = (1.3, 2.0, 3.0)  # candidate edges, over the graph's own
_SIGMAS = tuple(4.0**power for power in range(-5, 2))
_BISECTIONS = 4
_ATTEMPTS = 2
_WORLDS = 100

_KNOWLEDGE = {
    "expected-degree": "the number of ties that each person is expected to have within this graph, rounded up "
    "or to the nearest whole number",
    "distribution": "the chance of each number of ties that each person may have within this graph",
}


def draw(
    graph: Graph, rng: np.random.Generator, *, k: int, tolerance: float, attacker: str, selection: str
) -> Draw:
    base = representative(graph) if selection == "representative" else graph
    allowed = math.floor(tolerance * graph.node_count + ROUNDING)
    perturbation = Perturbation(
        base,
        uniqueness(degree_distributions(base), attacker, k),
        Relevance(graph, _WORLDS, rng) if selection == "reliability" else None,
        spared=min(math.ceil(allowed / 2), graph.node_count - 2),
    )
    search = _Search(perturbation, degree_distributions(graph), attacker, k, allowed, rng)
    if found := search.least_noise():
        output, sigma, multiplier = found
        return Draw(
            output, _claim(k, tolerance, attacker), notes={"sigma": sigma, "candidate_multiplier": multiplier}
        )
    reachable = f"--tolerance {math.ceil(1000 * search.fewest_exposed / graph.node_count) / 1000:g} at this k"
    if search.largest_k >= 2:
        reachable += f", and -k {search.largest_k} at this tolerance"
    raise CoterieError(
        f"No obfuscation hid all but {allowed} of the {graph.node_count:,} nodes in crowds of {k}. The best "
        f"attempts reached {reachable}. Ask for a little less than that, or use blocks."
    )


@dataclass
class _Search:
    perturbation: Perturbation
    known: Distributions
    attacker: str
    k: int
    allowed: int
    rng: np.random.Generator
    fewest_exposed: float = math.inf
    largest_k: int = 0

    def least_noise(self) -> tuple[Graph, float, float] | None:
        # Too much noise fails too, by moving a hub's degree away from the true one. So climb, then bisect.
        for high, multiplier in itertools.product(_SIGMAS, _MULTIPLIERS):
            if best := self._try(high, multiplier):
                break
        else:
            return None
        low = high / 4
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low * high)
            if found := self._try(middle, multiplier):
                high, best = middle, found
            else:
                low = middle
        return best, high, multiplier

    def _try(self, sigma: float, multiplier: float) -> Graph | None:
        for _ in range(_ATTEMPTS):
            graph = self.perturbation.attempt(sigma, multiplier, self.rng)
            sizes = crowds(self.known, degree_distributions(graph), self.attacker, self.k) + ROUNDING
            exposed = int(np.count_nonzero(sizes < self.k))
            if exposed <= self.allowed:
                return graph
            self.fewest_exposed = min(self.fewest_exposed, exposed)
            self.largest_k = max(self.largest_k, int(np.sort(sizes)[self.allowed]))
        return None


def _claim(k: int, tolerance: float, attacker: str) -> Claim:
    return Claim(
        attacker=f"Knows {_KNOWLEDGE[attacker]}, and weighs each released node only by its chance of having "
        "the same number.",
        guarantee=f"For at least {100 * (1 - tolerance):g}% of people, this attacker is left as unsure (by "
        f"entropy) as in a blind choice among {k}. The likeliest node can still be right more often than 1 time "
        f"in {k}.",
        not_protected=(
            f"Up to {100 * tolerance:g}% of people, usually the best connected, whose ties may be unchanged.",
            "An attacker who uses more than the number of ties: those of friends, a few known people, planted "
            "accounts, or the probabilities of single ties.",
            "Ties. Where little noise is needed, the likely ties of the release are nearly the true ones.",
        ),
    )
