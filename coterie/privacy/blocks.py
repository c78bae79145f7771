"""Draw a fresh graph from the edge counts between blocks of k or more nodes.

The blocks are fitted as in Prost and Yoon (2018), sections 3.2 and 4.2. They set no smallest size and so
promise nothing; the size limit and the exact counts are Hay et al.'s, as Prost and Yoon describe in section 6.
Only what the certificate states reaches the draw, and people are seated on their block's nodes at random after it.
So whatever the draw makes of the nodes, each member of a block is equally likely to be any of them.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from coterie.graph import Graph, Ints
from coterie.privacy import attributes
from coterie.privacy.clustering import Closure, anneal
from coterie.privacy.grouping import fitted_blocks, random_blocks
from coterie.privacy.mixing import mixed_blocks
from coterie.privacy.release import Claim, Draw, renumbered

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


def draw(graph: Graph, rng: np.random.Generator, *, k: int, grouping: str, keep: str) -> Draw:
    blocks = (fitted_blocks if grouping == "fitted" else random_blocks)(graph, rng, k)
    columns = {name: attributes.coded(values, k) for name, values in graph.attributes.items()}
    if columns:
        blocks = mixed_blocks(graph, blocks, np.column_stack([codes for codes, _ in columns.values()]), k)
    pairs = BlockPairs.of(graph, blocks)
    claim = _claim(pairs, k)
    fresh = Graph.from_edges(*sample_edges(pairs, rng), graph.ids)
    if keep == "clustering":
        closure = Closure.of(graph)
        fresh, claim = anneal(fresh, pairs.sizes, closure, rng), _with_closure(claim, closure)

    by_block, dealt, facts = np.argsort(blocks), {}, {}
    for name, (codes, texts) in columns.items():
        facts[name] = attributes.facts(graph, blocks, codes)
        codes = attributes.deal(fresh, blocks[by_block], codes[by_block], facts[name]["assortativity"], rng)
        dealt[name] = [None if code == attributes.BLANK else texts[code] for code in codes.tolist()]
    seats = np.lexsort((rng.random(len(blocks)), blocks))
    output = renumbered(fresh.with_attributes(dealt), seats, graph.ids)
    return Draw(output, _with_attributes(claim, facts, k) if facts else claim, blocks)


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
        guarantee=f"A person's node can be guessed with a chance of at most 1 in {k}. People are in blocks of at "
        f"least {k}, the released ties were drawn afresh from figures of whole blocks, and each person was given "
        "one of their block's nodes at random. Each member of their block whose node the attacker has been told "
        "makes that crowd one smaller.",
        saw=("Each block's size.", "The number of ties in each block, and between each two."),
        not_protected=(
            "Which block a person is in, and so whatever holds of the whole block, such as its mean number "
            "of ties. The blocks and their counts come from the true ties, without noise.",
            f"Ties in pairs of blocks that are almost full: {exposed:.1%} of the true ties lie in pairs where "
            f"{ALMOST_FULL:.0%} or more of the possible ties exist. Whoever knows the blocks' members learns "
            "those ties between named people, and the absence of ties between blocks that have none. A graph "
            "that is one clique is released unchanged.",
            "A tie, from an attacker who knows the other ties between the same two blocks: the count is exact.",
        ),
        facts={
            "blocks": len(pairs.sizes),
            "smallest_block": int(pairs.sizes.min()),
            "almost_full_density": ALMOST_FULL,
            "share_of_ties_in_almost_full_pairs": exposed,
        },
    )


def _with_closure(claim: Claim, closure: Closure) -> Claim:
    gap = (
        "The shape of a small or dense graph. Few graphs have its counts, triangles and clustering, so the release "
        "may be the true graph under other names, and whoever knows people's degrees can then guess many ties."
    )
    return replace(
        claim,
        saw=(*claim.saw, "The number of triangles.", "The mean clustering coefficient, to three digits."),
        not_protected=(*claim.not_protected, gap),
        facts={**claim.facts, **asdict(closure)},
    )


def _with_attributes(claim: Claim, facts: dict[str, dict[str, Any]], k: int) -> Claim:
    largest = max(fact["largest_share_of_a_block"] for fact in facts.values())
    gap = (
        f"What is common in a block: up to {largest:.0%} of one block's members have the same value. Whoever "
        "knows, or can guess from the ties, which members differ from the rest learns the others' value."
    )
    return replace(
        claim,
        guarantee=f"{claim.guarantee} This holds even if the attacker knows everyone's attributes, since a "
        "node's values are not its person's own: each block's values were dealt out again among its nodes. No "
        f"block shows one value only, and a value that fewer than {k} people have is left blank.",
        saw=(
            *claim.saw,
            "Each attribute's tally of values in each block, and its assortativity to three places.",
        ),
        not_protected=(gap, *claim.not_protected),
        facts={**claim.facts, "attributes": facts},
    )
