"""`sbm`: every user and item is in one group, by generalized k-means (algorithm 4, with equation 10).

Each round, a random tenth of the users and of the items move at once to the group under which their ratings
are likeliest. Unlike the paper's, a group's size counts as evidence too, which keeps those with few ratings
out of small, extreme groups.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from coterie.analysis.mixed_membership import Observations
from coterie.analysis.recommend.model import BlockModel, RatingLevels
from coterie.analysis.recommend.start import first_shares
from coterie.graph import Floats, Ints
from coterie.jit import parallel_kernel, prange

_MOVING_SHARE = 0.1


def fit_hard(levels: RatingLevels, rng: Generator, *, groups: int, iterations: int) -> BlockModel:
    by_user, by_item = levels.by_user, levels.by_item
    users, items = (shares.argmax(axis=1) for shares in first_shares(levels, groups, rng))
    raters = np.repeat(np.arange(by_user.node_count), np.diff(by_user.indptr))
    planes = by_user.kinds.astype(np.int64) * groups**2

    def affinities() -> Floats:
        cells = planes + (users * groups)[raters] + items[by_user.others]
        counts = np.bincount(cells, minlength=len(levels.values) * groups**2)
        return levels.affinities(counts.reshape(-1, groups, groups).astype(np.float64))

    for _ in range(iterations):
        logs = np.log(affinities())
        moved_users = _moved(by_user, users, items, logs.swapaxes(1, 2), rng)
        users, items = moved_users, _moved(by_item, items, users, logs, rng)
    return BlockModel.of(levels, np.eye(groups)[users], np.eye(groups)[items], affinities())


def _moved(seen: Observations, labels: Ints, other_labels: Ints, logs: Floats, rng: Generator) -> Ints:
    """`logs` holds log chances by (level, other's group, own group)."""
    movers = np.flatnonzero(rng.random(len(labels)) < _MOVING_SHARE)
    scores = np.tile(np.log(np.bincount(labels, minlength=logs.shape[2]) + 1), (len(movers), 1))
    _add_evidence(
        seen.indptr, seen.others, seen.kinds, movers, other_labels, np.ascontiguousarray(logs), scores
    )
    moved = labels.copy()
    moved[movers] = scores.argmax(axis=1)
    return moved


@parallel_kernel
def _add_evidence(
    indptr: Ints, others: Ints, kinds: Ints, movers: Ints, other_labels: Ints, logs: Floats, scores: Floats
) -> None:
    for row in prange(len(movers)):
        for slot in range(indptr[movers[row]], indptr[movers[row] + 1]):
            kind, theirs = kinds[slot], other_labels[others[slot]]
            for group in range(logs.shape[2]):
                scores[row, group] += logs[kind, theirs, group]
