"""Measure communities against their graph, and against the truth."""

from __future__ import annotations

from typing import Any

import numpy as np

from coterie.analysis.measures import agreement
from coterie.analysis.measures.cohesion import wcc
from coterie.analysis.measures.cover import is_disjoint
from coterie.analysis.measures.quality import conductance, cut_ratio, internal_density, modularity
from coterie.api.files import as_graph, as_partition
from coterie.errors import CoterieError
from coterie.partition import Partition


def score(graph: Any, partition: Any, *, truth: Any = None) -> dict[str, float | None]:
    """Every measure of `partition` on `graph`, and of its agreement with `truth`, by name.

    Each of the two may be a path, a `Partition`, a dict of each node's community, or a list of sets. They may
    overlap and leave nodes out. A measure that is not defined for them is None.

    >>> import networkx
    >>> round(score(networkx.barbell_graph(4, 0), [{0, 1, 2, 3}, {4, 5, 6, 7}])["modularity"], 3)
    0.423
    """
    graph = as_graph(graph)
    partition = as_partition(partition, graph)
    count = partition.community_count
    memberships = np.bincount(partition.memberships()[0])
    measures: dict[str, float | None] = {
        "nodes": graph.node_count,
        "covered_nodes": int((memberships > 0).sum()),
        "overlapping_nodes": int((memberships > 1).sum()),
        "communities": count,
        "modularity": modularity(graph, partition),
    }
    for of_each in (conductance, internal_density, cut_ratio, wcc):
        measures[of_each.__name__] = float(of_each(graph, partition).mean()) if count else None
    return measures if truth is None else measures | _agreement(partition, as_partition(truth, graph))


def _agreement(partition: Partition, truth: Partition) -> dict[str, float | None]:
    ours, theirs = agreement.compared(partition, truth)
    if ours.shape[0] == 0:
        raise CoterieError("The partition and the truth have no node in common. Check that their ids match.")
    disjoint = is_disjoint(ours) and is_disjoint(theirs)
    for_any = (agreement.overlapping_nmi, agreement.omega, agreement.jaccard, agreement.average_f1)
    return {
        "compared_nodes": int(ours.shape[0]),
        "true_communities": int(theirs.shape[1]),
        "nmi": agreement.nmi(partition, truth) if disjoint else None,
        "f_same": agreement.f_same(partition, truth) if disjoint else None,
        **{measure.__name__: measure(partition, truth) for measure in for_any},
    }
