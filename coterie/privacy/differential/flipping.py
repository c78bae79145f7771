"""EdgeFlip, EdgeFlipShrink and Top-m Filter (Nguyen et al. 2016, 4.2 and A.1).

Each decides every pair independently, with one chance for an edge and another for a gap. The paper fills the
shrunken graph up to an exact size, which ties the pairs' fates together; we draw the number instead.
"""

import math

import numpy as np

from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.privacy.differential.budget import Budget, noisy_edge_count
from coterie.privacy.differential.noise import Noise
from coterie.privacy.differential.pairs import empty_pairs, pair_ends, pair_numbers
from coterie.privacy.release import Draw

MOST_FLIPS = 30_000_000


def edge_flip(
    graph: Graph, rng: np.random.Generator, *, epsilon: float, seeded: bool, flipping: str = "shrinking"
) -> Draw:
    budget, noise = Budget(epsilon), Noise(rng if seeded else None)
    pairs = math.comb(graph.node_count, 2)
    edges = noisy_edge_count(graph, budget, noise) if flipping == "shrinking" else None
    flip = 1 / (1 + math.exp(budget.spend("pairs")))
    if edges is None and pairs * flip > MOST_FLIPS:
        raise CoterieError(
            f"Plain flipping would add about {pairs * flip:,.0f} edges, and the limit is {MOST_FLIPS:,}. "
            "Use --flipping shrinking, or raise --epsilon."
        )
    shrink = min(1, edges / (edges * (1 - flip) + (pairs - edges) * flip)) if edges else 1
    return _flipped(graph, (1 - flip) * shrink, flip * shrink, budget, noise)


def top_m(graph: Graph, rng: np.random.Generator, *, epsilon: float, seeded: bool) -> Draw:
    """The pairs whose entry, 1 or 0, passes a threshold once Laplace noise is added.

    Only the chance of passing is computed, never the noise itself.
    """
    budget, noise = Budget(epsilon), Noise(rng if seeded else None)
    edges = noisy_edge_count(graph, budget, noise)
    gaps = math.comb(graph.node_count, 2) - edges
    rate = budget.spend("pairs")

    # Bisect for the threshold, in units of the noise's scale, at which `edges` pairs are expected to pass.
    low, high = -10.0, rate + 50
    for _ in range(50):
        threshold = (low + high) / 2
        keep, add = _laplace_exceeds(threshold - rate), _laplace_exceeds(threshold)
        low, high = (threshold, high) if gaps * add > edges * (1 - keep) else (low, threshold)
    return _flipped(graph, keep, add, budget, noise)


def _laplace_exceeds(value: float) -> float:
    return math.exp(-value) / 2 if value > 0 else 1 - math.exp(value) / 2


def _flipped(graph: Graph, keep: float, add: float, budget: Budget, noise: Noise) -> Draw:
    true = pair_numbers(*graph.edges())
    chosen = [true[noise.uniforms(len(true)) < keep], empty_pairs(graph.node_count, true, add, noise)]
    # Building the graph sorts the edges, so nothing tells the kept from the added.
    output = Graph.from_edges(*pair_ends(np.concatenate(chosen)), graph.ids)
    return Draw(output, budget.claim(chance_that_a_tie_is_kept=keep, chance_that_a_gap_becomes_a_tie=add))
