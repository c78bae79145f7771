"""How far two sets of communities over the same nodes agree. Each measure is symmetric, and 1 for equal sets.

Only the nodes that both sets place in a community are compared, as ground truth often covers part of a graph.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import entr

from coterie.analysis.measures.cover import Communities, Cover, as_cover, is_disjoint
from coterie.analysis.measures.pairs import count_pairs
from coterie.errors import CoterieError
from coterie.graph import Floats, Ints


def nmi(first: Communities, second: Communities) -> float:
    """Mutual information of two partitions, over the mean of their entropies."""
    table = _disjoint_table(first, second, "NMI")
    size = max(table.sum(), 1)
    apart = entr(table.sum(axis=0) / size).sum() + entr(table.sum(axis=1) / size).sum()
    if apart == 0:
        return 1.0
    return float(np.clip(2 - 2 * entr(table.data / size).sum() / apart, 0, 1))


def f_same(first: Communities, second: Communities) -> float:
    """The share of nodes in their community's best match, averaged both ways (van Kester 2011, 2-3-2)."""
    table = _disjoint_table(first, second, "f_same")
    if table.nnz == 0:
        return 1.0
    return float((table.max(axis=0).sum() + table.max(axis=1).sum()) / (2 * table.sum()))


def average_f1(first: Communities, second: Communities) -> float:
    """The mean F1 of a community with its best match, averaged both ways (Nguyen et al. 2016, 6.1)."""
    ours, theirs = compared(first, second)
    table = (ours.T @ theirs).tocoo()
    if table.nnz == 0:
        return 1.0
    table.data = 2 * table.data / (ours.sum(axis=0)[table.row] + theirs.sum(axis=0)[table.col])
    return float((table.max(axis=0).toarray().mean() + table.max(axis=1).toarray().mean()) / 2)


def jaccard(first: Communities, second: Communities) -> float:
    """Of the pairs that either set puts together, the share that both do (van Kester 2011, 2-3-3)."""
    pairs = count_pairs(*compared(first, second))
    either = pairs.first[1:].sum() + pairs.second[1:].sum() - pairs.together_in_both
    return float(pairs.together_in_both / either) if either else 1.0


def omega(first: Communities, second: Communities) -> float:
    """The share of pairs that have as many communities in common in one set as in the other, beyond chance.

    This is Collins and Dent's index. Where nothing overlaps it is the adjusted Rand index.
    """
    pairs = count_pairs(*compared(first, second))
    # Python's integers, because these products pass 2**63.
    total = int(pairs.first.sum())
    by_chance = sum(int(ours) * int(theirs) for ours, theirs in zip(pairs.first, pairs.second, strict=False))
    if by_chance == total**2:
        return 1.0
    return (pairs.agreeing * total - by_chance) / (total**2 - by_chance)


def overlapping_nmi(first: Communities, second: Communities) -> float:
    """The NMI of Lancichinetti, Fortunato and Kertész (Song 2014, equation 2.7).

    Each community is a yes-or-no variable, matched with the one in the other set that says most about it.
    On partitions the result is near `nmi`, but not the same.
    """
    ours, theirs = compared(first, second)
    sides = [_unexplained(ours, theirs), _unexplained(theirs, ours)]
    if not any(map(len, sides)):
        return 1.0
    return float(1 - np.mean([side.mean() if len(side) else 1.0 for side in sides]))


def compared(first: Communities, second: Communities) -> tuple[Cover, Cover]:
    """Both sets, cut down to the nodes that both cover."""
    ours = as_cover(first)
    theirs = as_cover(second, ours.shape[0])
    common = np.flatnonzero((np.diff(ours.indptr) > 0) & (np.diff(theirs.indptr) > 0))
    ours, theirs = ours[common], theirs[common]
    return ours[:, np.flatnonzero(ours.sum(axis=0))], theirs[:, np.flatnonzero(theirs.sum(axis=0))]


def _disjoint_table(first: Communities, second: Communities, measure: str) -> Any:
    ours, theirs = compared(first, second)
    if not (is_disjoint(ours) and is_disjoint(theirs)):
        raise CoterieError(f"{measure} is for communities that do not overlap. Use overlapping NMI or Omega.")
    return ours.T @ theirs


def _unexplained(ours: Cover, theirs: Cover) -> Floats:
    """For each of our communities, the share of its entropy left once its best match is known.

    A community of all nodes has no entropy, and is left out.
    """
    size = ours.shape[0]
    our_sizes, their_sizes = ours.sum(axis=0), theirs.sum(axis=0)
    table = (ours.T @ theirs).tocsr()
    entropies: Floats = entr(our_sizes / size) + entr(1 - our_sizes / size)
    left = entropies.copy()

    def match(rows: Ints, columns: Ints, shared: Ints) -> None:
        own, other = our_sizes[rows], their_sizes[columns]
        alike = entr(shared / size) + entr((size - own - other + shared) / size)
        unlike = entr((own - shared) / size) + entr((other - shared) / size)
        given = alike + unlike - entr(other / size) - entr(1 - other / size)
        # A community's complement says as much about it as a copy does, but is no match.
        np.minimum.at(left, rows[alike > unlike], given[alike > unlike])

    meeting = table.tocoo()
    match(meeting.row, meeting.col, meeting.data)
    # Two communities with no node in common can match only if together they hold over half the nodes.
    for row in np.flatnonzero(4 * our_sizes > size):
        match(np.full(len(their_sizes), row), np.arange(len(their_sizes)), table[[row]].toarray()[0])
    for column in np.flatnonzero(4 * their_sizes > size):
        match(np.arange(len(our_sizes)), np.full(len(our_sizes), column), table[:, [column]].toarray()[:, 0])
    informative = our_sizes < size
    shares: Floats = np.clip(left[informative] / entropies[informative], 0, 1)
    return shares
