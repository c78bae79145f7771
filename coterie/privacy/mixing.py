"""Mend the blocks whose members all have the same value of an attribute, since the block would give it away."""

from __future__ import annotations

import numpy as np

from coterie.graph import Bools, Graph, Ints
from coterie.privacy.attributes import BLANK

_DONORS = 6  # further blocks than these are mostly in other communities


def mixed_blocks(graph: Graph, blocks: Ints, codes: Ints, k: int) -> Ints:
    """`blocks`, none of them uniform unless it is the only one. `codes` has a row of values for each node.

    A uniform block takes in a member with another value from a near block that can spare one. If there is none,
    it joins the nearest block, and the two look further together.
    """
    blocks = blocks.copy()
    members = dict(enumerate(np.split(np.argsort(blocks), np.cumsum(np.bincount(blocks))[:-1])))
    for block in list(members):
        while block in members and len(members) > 1 and (uniform := _uniform(codes[members[block]])).any():
            column = int(uniform.argmax())
            near = _nearest(graph, blocks, members[block]) or [
                next(other for other in members if other != block)
            ]
            for donor in near:
                spare = _spare(graph, members[donor], codes, k)
                moved = spare[codes[spare, column] != codes[members[block][0], column]][:1]
                if len(moved):
                    members[donor] = members[donor][members[donor] != moved[0]]
                    break
            else:
                moved = members.pop(near[0])
            members[block], blocks[moved] = np.concatenate([members[block], moved]), block
    return np.unique(blocks, return_inverse=True)[1]


def _uniform(rows: Ints) -> Bools:
    result: Bools = (rows == rows[0]).all(axis=0) & (rows[0] != BLANK)
    return result


def _nearest(graph: Graph, blocks: Ints, nodes: Ints) -> list[int]:
    """The other blocks that have most ties with `nodes`."""
    ends = blocks[np.concatenate([graph.neighbours(node) for node in nodes.tolist()])]
    others, ties = np.unique(ends[ends != blocks[nodes[0]]], return_counts=True)
    return list(others[np.argsort(-ties, kind="stable")[:_DONORS]].tolist())


def _spare(graph: Graph, nodes: Ints, codes: Ints, k: int) -> Ints:
    """The nodes that can leave without making their block small or uniform, those with fewest ties first."""
    free = np.full(len(nodes), len(nodes) > k)
    for column in codes[nodes].T:
        values, kinds, counts = np.unique(column, return_inverse=True, return_counts=True)
        free &= (len(values) != 2) | (counts[kinds] > 1)
    degrees = graph.indptr[nodes + 1] - graph.indptr[nodes]
    spare: Ints = nodes[free][np.argsort(degrees[free], kind="stable")]
    return spare
