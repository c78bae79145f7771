"""An attacker who knows each person's block, as anyone who has the graph can work it out from the counts."""

from __future__ import annotations

from collections import Counter

import numpy as np
from scipy.sparse import csr_array

from coterie.graph import Graph, Ints


def found_shares(known: Graph, seen: Graph, blocks: Ints) -> dict[str, tuple[float, float]]:
    """For each attack, the share of people found in `seen`, and in `known` after mere renaming."""
    people, by_guessing = np.arange(len(blocks)), len(np.unique(blocks)) / len(blocks)
    shares = {
        "block": (by_guessing, by_guessing),
        "block_and_degree": (
            float(np.mean(_matched_by_rank(known, seen, blocks) == people)),
            float(np.mean(_matched_by_rank(known, known, blocks) == people)),
        ),
    }
    if seen.attributes and seen.attributes.keys() <= known.attributes.keys():
        true, shown = (_kinds(blocks, graph, list(seen.attributes)) for graph in (known, seen))
        shares["block_and_attributes"] = (_found_by_kind(true, shown), _found_by_kind(true, true))
    return shares


def ties_recovered(known: Graph, seen: Graph, blocks: Ints | None) -> float | None:
    """The share of true ties that the release shows between the nodes which the attacker takes for their ends.

    The attacker matches people to nodes by their rank in degree within the block. If the nodes keep their own
    ties, it is better to be told who is who, and that attacker's share is given.
    """
    if not known.edge_count:
        return None
    blocks = np.zeros(known.node_count, np.int64) if blocks is None else blocks
    guessed = seen.subgraph(_matched_by_rank(known, seen, blocks))
    true = _pattern(known)
    return max(int(true.multiply(_pattern(graph)).nnz) for graph in (guessed, seen)) / len(known.indices)


def ties_by_density(seen: Graph) -> float:
    """The share that as many guesses at random would recover."""
    return 2 * seen.edge_count / max(seen.node_count * (seen.node_count - 1), 1)


def _matched_by_rank(known: Graph, seen: Graph, blocks: Ints) -> Ints:
    # The graphs come in one numbering, which must not break the attacker's ties.
    luck = np.random.default_rng(0).random((2, len(blocks)))
    matches = np.empty(len(blocks), np.int64)
    matches[np.lexsort((luck[0], known.degrees, blocks))] = np.lexsort((luck[1], seen.degrees, blocks))
    return matches


def _pattern(graph: Graph) -> csr_array:
    return Graph(graph.indptr, graph.indices, graph.ids).to_scipy()


def _kinds(blocks: Ints, graph: Graph, names: list[str]) -> list[tuple[object, ...]]:
    return list(zip(blocks.tolist(), *(graph.attributes[name] for name in names), strict=True))


def _found_by_kind(true: list[tuple[object, ...]], shown: list[tuple[object, ...]]) -> float:
    """The attacker guesses among the block's nodes that show the person's values, or if none does, among all."""
    crowds, sizes = Counter(shown), Counter(kind[0] for kind in shown)
    chances = (
        (kind == own) / crowds[kind] if kind in crowds else 1 / sizes[kind[0]]
        for kind, own in zip(true, shown, strict=True)
    )
    return sum(chances) / len(true)
