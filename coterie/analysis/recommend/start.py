"""Where fitting starts.

With shares drawn at random, as in the paper, all groups look alike. Tastes that cancel out in every user's
and item's average then go unnoticed, so the start leans towards the ratings' main singular vectors.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array

from coterie.analysis.mixed_membership import leaning_shares
from coterie.analysis.recommend.model import RatingLevels
from coterie.graph import Floats

_RANK = 4


def first_shares(levels: RatingLevels, groups: int, rng: Generator) -> tuple[Floats, Floats]:
    """Those of the users and of the items."""
    seen = levels.by_user
    surprises = (levels.values - levels.values @ levels.frequencies)[seen.kinds]
    shape = seen.node_count, levels.by_item.node_count
    matrix = csr_array((surprises / (np.abs(surprises).max() or 1), seen.others, seen.indptr), shape=shape)
    items = rng.standard_normal((shape[1], _RANK))
    for _ in range(8):
        users = np.linalg.qr(matrix @ items)[0]
        items = np.linalg.qr(matrix.T @ users)[0]

    def projected(vectors: Floats) -> Floats:
        return leaning_shares(vectors @ rng.standard_normal((vectors.shape[1], groups)))

    return projected(matrix @ items), projected(matrix.T @ users)
