"""Check (k, tolerance)-obfuscation, from the probabilities as written."""

import math

import numpy as np
from scipy.sparse import coo_array, csr_array

from coterie.graph import Floats, Graph
from coterie.privacy.checks import ReleaseFiles, confirm


def check(release: ReleaseFiles, original: Graph) -> list[str]:
    k, tolerance = release.parameters["k"], release.parameters["tolerance"]
    known, holders = _degree_table(original), _degree_table(release.graph).T.tocsr()
    needed = math.log2(k) - 1e-8
    if release.parameters["attacker"] == "expected-degree":
        expected = known @ np.arange(known.shape[1])
        guesses = np.array([np.ceil(expected - 1e-9), np.floor(expected + 0.5 - 1e-9)], np.int64)
        exposing = [degree for degree in np.unique(guesses) if _bits(holders[[degree]].data) < needed]
        exposed = int(np.isin(guesses, exposing).any(axis=0).sum())
    else:
        # No entropy is below the logarithm of the total weight over the largest, which spares most of the work.
        largest = known @ holders.max(axis=1).toarray().ravel()
        doubtful = np.flatnonzero(known @ holders.sum(axis=1) <= k * largest)
        exposed = sum(_bits((known[[node]] @ holders).data) < needed for node in doubtful)
    confirm(
        exposed <= tolerance * original.node_count + 1e-9,
        f"{exposed} of {original.node_count} nodes hide among fewer than {k}, and the tolerance is {tolerance:g}",
    )
    return [f"The entropy is at least log2({k}) bits for all but at most {100 * tolerance:g}% of the nodes."]


def _bits(weights: Floats) -> float:
    shares = weights / max(weights.sum(), 1e-300)
    shares = shares[shares > 0]
    return float(-(shares * np.log2(shares)).sum())


def _degree_table(graph: Graph) -> csr_array:
    """Nodes by degrees: the coefficients of the product of (1 - p + p x) over each node's edges."""
    probabilities = np.ones(len(graph.indices)) if graph.probabilities is None else graph.probabilities
    parts = []
    for count in np.unique(graph.degrees).tolist():
        nodes = np.flatnonzero(graph.degrees == count)
        table = np.zeros((len(nodes), count + 1))
        table[:, 0] = 1
        for offset in range(count):
            gained = table * probabilities[graph.indptr[nodes] + offset, None]
            table -= gained
            table[:, 1:] += gained[:, :-1]
        rows, degrees = np.nonzero(table)
        parts.append((table[rows, degrees], nodes[rows], degrees))
    masses, nodes, degrees = map(np.concatenate, zip(*parts, strict=True))
    return coo_array((masses, (nodes, degrees)), shape=(graph.node_count,) * 2).tocsr()
