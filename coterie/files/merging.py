"""From a list of arcs to a simple undirected Graph, whose values do not depend on the list's order."""

from collections.abc import Sequence

import numpy as np

from coterie.files.problems import Notes, counted
from coterie.graph import Floats, Graph, Ints, distinct


def simple_graph(
    sources: Ints,
    targets: Ints,
    ids: Sequence[object],
    values: dict[str, Floats],
    directed: bool,
    notes: Notes,
) -> Graph:
    """Merge directions and repeats, drop self-loops, and note what that changed."""
    weights = _usable_weights(values["weight"], notes) if "weight" in values else None
    probabilities = values.get("probability")
    graph = Graph.from_edges(
        sources, targets, ids, weights=_unless_ones(weights), probabilities=probabilities
    )
    loops = int(np.count_nonzero(sources == targets))
    merged = len(sources) - loops - graph.edge_count
    changes = []
    if merged:
        arcs = len(distinct((sources.astype(np.int64) << 32 | targets)[sources != targets]))
        if both_ways := arcs - graph.edge_count:
            changes.append(f"merged {counted(both_ways, 'edge')} listed in both directions")
        if repeats := merged - both_ways:
            changes.append(f"merged {counted(repeats, 'repeat')}")
    if loops:
        changes.append(f"dropped {counted(loops, 'self-loop')}")
    if directed and graph.edge_count:
        changes.append("ignored the edges' directions")
    if changes:
        notes.fact(", ".join(changes).capitalize() + ".")
    if merged and (weights is not None or probabilities is not None):
        return _with_merged_values(sources, targets, ids, weights, probabilities, notes)
    return graph


def _with_merged_values(
    sources: Ints,
    targets: Ints,
    ids: Sequence[object],
    weights: Floats | None,
    probabilities: Floats | None,
    notes: Notes,
) -> Graph:
    pairs = np.minimum(sources, targets).astype(np.int64) << 32 | np.maximum(sources, targets)
    pairs, edge = np.unique(pairs, return_inverse=True)
    ends = pairs >> 32, pairs & 0xFFFFFFFF
    if weights is not None:
        order = np.argsort(weights)  # a sum's last digit depends on its order
        ways = np.bincount((2 * edge + (sources > targets))[order], weights[order], 2 * len(pairs))
        forth, back = ways[::2], ways[1::2]
        weights = _unless_ones(np.where(forth == back, forth, forth + back)[ends[0] != ends[1]])
        if weights is not None:
            notes.fact(
                "Merged weights are added up, but a tie that weighs the same both ways keeps that weight."
            )
    if probabilities is not None:
        highest = np.zeros(len(pairs))
        np.maximum.at(highest, edge, probabilities)
        probabilities = highest[ends[0] != ends[1]]
        notes.fact("A merged edge keeps its highest probability.")
    tails, heads = (end[ends[0] != ends[1]] for end in ends)
    return Graph.from_edges(tails, heads, ids, weights=weights, probabilities=probabilities)


def _usable_weights(weights: Floats, notes: Notes) -> Floats | None:
    missing = np.isnan(weights)
    if missing.all():
        return None
    weights = np.where(missing, 1.0, weights)
    if (weights <= 0).any() or not np.isfinite(weights).all():
        notes.doubt(
            "weights", "Some weights are not positive numbers, so all were left out. Every edge counts as 1."
        )
        return None
    if missing.any() and (weights != 1).any():
        notes.doubt("weights", f"Gave the weight 1 to {counted(int(missing.sum()), 'edge')} without one.")
    return weights


def _unless_ones(weights: Floats | None) -> Floats | None:
    return None if weights is None or (weights == 1).all() else weights
