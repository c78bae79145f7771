"""An attacker who has the original graph, and the released ids of a few well-connected people.

Whoever is tied to matched people is matched to the released node that is tied to most of their matches. Every
round revisits every match, which mends early mistakes.
"""

from __future__ import annotations

import numpy as np

from coterie.graph import Floats, Graph, Ints
from coterie.jit import kernel
from coterie.privacy.release import renumbered

_HUB = 1000  # a match with more ties than this says little, and would make a round quadratic


def propagated_share(known: Graph, seen: Graph, rounds: int, rng: np.random.Generator) -> float | None:
    """The share of people found, those given aside: 1 in 20, at most 50, from the best-connected fifth."""
    size = known.node_count
    count = min(max(size // 20, 2), 50)
    if size <= count:
        return None
    # The graphs come in one numbering, which must not break the attacker's ties.
    truth = rng.permutation(size)
    seen = renumbered(seen, truth, range(size))
    given = rng.choice(np.argsort(-known.degrees)[: max(size // 5, count)], count, replace=False)
    matches = np.full(size, -1)
    matches[given] = truth[given]
    choices, scores = np.empty(size, np.int64), np.empty(size)
    for _ in range(rounds):
        _choose(
            known.indptr, known.indices, seen.indptr, seen.indices, matches, rng.random(size), choices, scores
        )
        choices[given], scores[given] = truth[given], np.inf
        surest = np.argsort(-scores)
        winners = surest[np.unique(choices[surest], return_index=True)[1]]
        matches = np.full(size, -1)
        matches[winners] = choices[winners]
    return (int(np.count_nonzero(matches == truth)) - count) / (size - count)


@kernel
def _choose(
    known_indptr: Ints,
    known_indices: Ints,
    seen_indptr: Ints,
    seen_indices: Ints,
    matches: Ints,
    luck: Floats,
    choices: Ints,
    scores: Floats,
) -> None:
    """For each person, the node whose ties are most like their matched ties, or -1. `luck` breaks ties."""
    size = len(matches)
    witnesses, touched = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for person in range(size):
        found = 0
        for place in range(known_indptr[person], known_indptr[person + 1]):
            match = matches[known_indices[place]]
            if match >= 0 and seen_indptr[match + 1] - seen_indptr[match] <= _HUB:
                for other in range(seen_indptr[match], seen_indptr[match + 1]):
                    node = seen_indices[other]
                    if witnesses[node] == 0:
                        touched[found] = node
                        found += 1
                    witnesses[node] += 1
        degree = known_indptr[person + 1] - known_indptr[person]
        choices[person], scores[person] = -1, 0.0
        for place in range(found):
            node = touched[place]
            other_degree = seen_indptr[node + 1] - seen_indptr[node]
            larger = degree if degree > other_degree else other_degree
            score = witnesses[node] / (larger + 3 * abs(degree - other_degree))
            score += 1e-9 * luck[(node + person) % size]
            if score > scores[person]:
                choices[person], scores[person] = node, score
            witnesses[node] = 0
