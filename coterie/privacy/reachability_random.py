"""The baseline for `reachability`: delete random edges and add as many (Song 2014, 3.2.3, after Hay et al.)."""

import math
from fractions import Fraction

import numpy as np

from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.privacy.differential.pairs import pair_ends, pair_numbers
from coterie.privacy.release import Claim, Draw

NO_ANONYMITY = (
    "Identities. Nobody is hidden in a crowd: an attacker who knows roughly a person's degree or their "
    "neighbours can often find them.",
    "The ties that were not swapped. They are in the release, and false ties can often be told from them.",
    "The number of ties, which is exact.",
)


def draw(graph: Graph, rng: np.random.Generator, *, distortion: float) -> Draw:
    swaps = swap_count(graph, distortion)
    true = np.sort(pair_numbers(*graph.edges()))
    gaps = rng.choice(math.comb(graph.node_count, 2) - len(true), swaps, replace=False)
    # The number of a gap's pair is its rank among the gaps, plus the edges that come before it.
    false = gaps + np.searchsorted(true - np.arange(len(true)), gaps, side="right")
    output = Graph.from_edges(*pair_ends(np.concatenate([rng.permutation(true)[swaps:], false])), graph.ids)
    facts, sentence = swap_facts(graph, swaps)
    claim = Claim(
        "Takes one released tie for true, and knows nothing else.",
        f"{sentence} Both kinds were picked at random. This is a baseline, and gives no bound on risk.",
        NO_ANONYMITY,
        facts,
    )
    return Draw(output, claim)


def swap_count(graph: Graph, distortion: float) -> int:
    """Distortion is the number of edges in only one of the two graphs, over the number of true edges."""
    if graph.edge_count == 0:
        raise CoterieError("The graph has no ties, so there is nothing to distort.")
    swaps = math.ceil(Fraction(str(distortion)) * graph.edge_count / 2)
    gaps = math.comb(graph.node_count, 2) - graph.edge_count
    if swaps > gaps:
        raise CoterieError(
            f"A distortion of {distortion:g} needs {swaps:,} false ties, but only {gaps:,} pairs are not "
            "tied already. Lower --distortion, or use another method."
        )
    return swaps


def swap_facts(graph: Graph, swaps: int) -> tuple[dict[str, int], str]:
    sentence = (
        f"{swaps:,} of the {graph.edge_count:,} released ties are false, and as many true ties are missing."
    )
    return {"swapped_ties": swaps}, sentence
