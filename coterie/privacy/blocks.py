"""Draw a fresh graph from the edge counts between blocks of k or more nodes.

The blocks are fitted as in Prost and Yoon (2018), sections 3.2 and 4.2. They set no smallest size and so
promise nothing; the size limit and the exact counts are Hay et al.'s, as Prost and Yoon describe in section 6.
`sample_edges` sees only sizes and counts, so the nodes of a block are interchangeable in its output.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coterie.graph import Graph, Ints
from coterie.privacy.grouping import fitted_blocks, random_blocks
from coterie.privacy.release import Claim, Draw

ALMOST_FULL = 0.8


@dataclass(frozen=True)
class BlockPairs:
    """All that is kept of a graph: each block's size, and the edges in each pair of blocks that has any."""

    sizes: Ints
    firsts: Ints
    seconds: Ints
    edges: Ints

    @classmethod
    def of(cls, graph: Graph, blocks: Ints) -> BlockPairs:
        sizes = np.bincount(blocks)
        ends = [blocks[nodes].astype(np.int64) for nodes in graph.edges()]
        pairs, edges = np.unique(np.minimum(*ends) * len(sizes) + np.maximum(*ends), return_counts=True)
        return cls(sizes, pairs // len(sizes), pairs % len(sizes), edges)

    @property
    def room(self) -> Ints:
        heights, widths = self.sizes[self.firsts], self.sizes[self.seconds]
        return np.where(self.firsts == self.seconds, heights * (heights - 1) // 2, heights * widths)


def draw(graph: Graph, rng: np.random.Generator, *, k: int, grouping: str) -> Draw:
    blocks = (fitted_blocks if grouping == "fitted" else random_blocks)(graph, rng, k)
    pairs = BlockPairs.of(graph, blocks)
    sources, targets = sample_edges(pairs, rng)
    by_block = np.argsort(blocks)
    fresh = Graph.from_edges(by_block[sources], by_block[targets], graph.ids)
    return Draw(fresh, _claim(pairs, k), blocks)


def sample_edges(pairs: BlockPairs, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """A uniform choice among the graphs with these counts, on nodes numbered block by block."""
    # Floyd's sampling takes one draw for each edge, however full its pair is.
    pair = np.repeat(np.arange(len(pairs.edges)), pairs.edges)
    ends = np.cumsum(pairs.room)
    offsets = (ends - pairs.room)[pair]
    lasts = (ends - np.cumsum(pairs.edges))[pair] + np.arange(len(pair))
    taken: dict[int, None] = {}
    for pick, last in zip(rng.integers(offsets, lasts + 1).tolist(), lasts.tolist(), strict=True):
        taken[last if pick in taken else pick] = None
    cells = np.fromiter(taken, np.int64, len(pair)) - offsets

    firsts, seconds = pairs.firsts[pair], pairs.seconds[pair]
    columns, rows = np.divmod(cells, pairs.sizes[firsts])
    # Inside a block, a cell is a node and a distance to go round the block from it.
    columns = np.where(firsts == seconds, (rows + 1 + columns) % pairs.sizes[firsts], columns)
    starts = np.cumsum(pairs.sizes) - pairs.sizes
    return starts[firsts] + rows, starts[seconds] + columns


def _claim(pairs: BlockPairs, k: int) -> Claim:
    exposed = int(pairs.edges[pairs.edges / pairs.room >= ALMOST_FULL].sum()) / max(int(pairs.edges.sum()), 1)
    return Claim(
        attacker="May know the whole original graph, and may have planted accounts in it.",
        guarantee=f"People are in blocks of at least {k}. The released ties were drawn at random from the "
        "blocks' sizes and the number of ties in and between them, and from nothing else. So the members of a "
        f"block are interchangeable, and a person's node can be guessed with a chance of at most 1 in {k}. "
        "Each member of their block whose node the attacker has been told makes that crowd one smaller.",
        not_protected=(
            "Which block a person is in, and so whatever holds of the whole block, such as its mean number "
            "of ties. The blocks and their counts come from the true ties, without noise.",
            f"Ties in pairs of blocks that are almost full: {exposed:.1%} of the true ties lie in pairs where "
            f"{ALMOST_FULL:.0%} or more of the possible ties exist. These are disclosed without naming anyone. "
            "So is the absence of ties between blocks that have none.",
            "A tie, from an attacker who knows the other ties between the same two blocks: the count is exact.",
        ),
        facts={
            "blocks": len(pairs.sizes),
            "smallest_block": int(pairs.sizes.min()),
            "almost_full_density": ALMOST_FULL,
            "share_of_ties_in_almost_full_pairs": exposed,
        },
    )
