"""Attacks on one person, or one edge, at a time, from what its surroundings look like.

The attacker looks for the person's exact fingerprint, settles for the nearest if it is gone, and guesses among
the nodes that have it. So a little noise does not pass for protection.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from coterie.analysis.measures.triangles import common_neighbours
from coterie.graph import Floats, Graph, Ints
from coterie.privacy.worlds import chances, edge_keys, likeliest_world

_LARGEST = 4  # how many of a node's largest values go into its sketch
_MOST_EDGES = 200_000  # that are scored for `added_edge_auc`


@dataclass(frozen=True)
class Fingerprints:
    digests: Ints  # equal for equal fingerprints
    sketches: Floats  # near for similar ones


def matched_shares(known: Graph, seen: Graph, targets: Ints) -> dict[str, tuple[float, float]]:
    """For each attack, the expected share of `targets` found in `seen`, and in `known` itself."""
    before, after = _fingerprints(known), _fingerprints(seen)
    return {
        name: (_matched(before[name], after[name], targets), _matched(before[name], before[name], targets))
        for name in before
    }


def added_edge_auc(original: Graph, released: Graph) -> float | None:
    """The chance that a real edge of the release outranks an added one, by the best of a few simple scores."""
    step = 1 + released.edge_count // _MOST_EDGES
    real = np.isin(edge_keys(released)[::step], edge_keys(original))
    if real.all() or not real.any():
        return None
    sources, targets = (ends[::step].copy() for ends in released.edges())
    seen = likeliest_world(released)
    shared = common_neighbours(seen, sources, targets)
    degrees = np.sort([seen.degrees[sources], seen.degrees[targets]], axis=0) + 1
    scores = (
        shared,
        shared / degrees[0],
        shared / degrees.sum(axis=0),
        degrees[0] * degrees[1],
        degrees[1] / degrees[0],
        chances(released)[::step],
    )
    return 0.5 + max(abs(_auc(score[real], score[~real]) - 0.5) for score in scores)


def _fingerprints(graph: Graph) -> dict[str, Fingerprints]:
    degrees = graph.degrees
    owners = np.repeat(np.arange(graph.node_count, dtype=np.int32), degrees)
    return {
        "degree": Fingerprints(degrees, degrees[:, None].astype(np.float64)),
        "neighbour_degrees": _of_multisets(graph, owners, degrees[graph.indices]),
        # An ego network is known by its degrees: the friends that each friend shares with the person.
        "ego_network": _of_multisets(graph, owners, common_neighbours(graph, owners, graph.indices)),
    }


def _of_multisets(graph: Graph, owners: Ints, values: Ints) -> Fingerprints:
    """Each node's fingerprint is the multiset of the `values` on its edges."""
    degrees = graph.degrees
    salts = np.random.default_rng(0).integers(2**63, size=graph.node_count + 1)
    digests = np.diff(np.concatenate([[0], np.cumsum(salts[values])])[graph.indptr])  # sums that wrap
    logs = np.log1p(np.sort(owners.astype(np.int64) << 32 | values) & 0xFFFFFFFF)
    columns = [2 * np.log1p(degrees), 2 * np.bincount(owners, logs, len(degrees)) / np.maximum(degrees, 1)]
    padded = np.concatenate([[0.0], logs])
    columns += [padded[np.where(degrees > rank, graph.indptr[1:] - rank, 0)] for rank in range(_LARGEST)]
    return Fingerprints(digests, np.column_stack(columns))


def _matched(known: Fingerprints, seen: Fingerprints, targets: Ints) -> float:
    digests, examples, kinds, crowds = np.unique(
        seen.digests, return_index=True, return_inverse=True, return_counts=True
    )
    guesses = np.searchsorted(digests, known.digests[targets]).clip(max=len(digests) - 1)
    gone = digests[guesses] != known.digests[targets]
    if gone.any():
        guesses[gone] = KDTree(seen.sketches[examples]).query(known.sketches[targets[gone]])[1]
    return float(((guesses == kinds[targets]) / crowds[guesses]).mean())


def _auc(higher: Floats | Ints, lower: Floats | Ints) -> float:
    ordered, sought = np.sort(lower), np.sort(higher)
    ranks = np.searchsorted(ordered, sought, "left") + np.searchsorted(ordered, sought, "right")
    return float(ranks.mean() / 2 / len(lower))
