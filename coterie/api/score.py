"""Measure communities against their graph, and against the truth."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from coterie.analysis.measures import agreement
from coterie.analysis.measures.cohesion import wcc
from coterie.analysis.measures.cover import is_disjoint
from coterie.analysis.measures.quality import conductance, cut_ratio, internal_density, modularity
from coterie.api.files import as_graph, as_partition
from coterie.errors import CoterieError
from coterie.partition import Partition
from coterie.results import Scores


def score(graph: Any, partition: Any, *, truth: Any = None) -> Scores:
    """Measure how well a partition fits its graph, and how it agrees with the truth.

    Args:
        graph: a file, a `Graph`, a networkx or igraph graph, a SciPy sparse matrix, a DataFrame or a list of pairs.
        partition: a file, a `Partition`, a dict of each node's community, or a list of sets. It may overlap, and
            leave nodes out.
        truth: the true communities, in any of the same forms.

    Returns:
        A dict of measures, whose keys `Scores` lists. One that is not defined for these partitions is None.

    Raises:
        CoterieError: if an input cannot be read, or the partition and the truth have no node in common.

    >>> import networkx
    >>> round(coterie.score(networkx.barbell_graph(4, 0), [{0, 1, 2, 3}, {4, 5, 6, 7}])["modularity"], 3)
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
    if truth is not None:
        measures |= _agreement(partition, as_partition(truth, graph))
    return cast(Scores, measures)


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
