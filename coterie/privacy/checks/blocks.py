"""Check a block release: the blocks' sizes, their counts, and that the ties are a fresh draw."""

import math

import numpy as np
from scipy.sparse import coo_array

from coterie.graph import Graph, Ints
from coterie.privacy.checks import CheckFailed, ReleaseFiles, confirm

_FALSE_ALARM = 1e-12


def check(release: ReleaseFiles, original: Graph) -> list[str]:
    k, facts, blocks = release.parameters["k"], release.certificate["facts"], release.blocks
    if blocks is None:
        raise CheckFailed("nodes.csv has no blocks")
    sizes = np.bincount(blocks)
    confirm(sizes.min() >= k, f"a block has only {sizes.min()} members, and k is {k}")
    table = _ties_between(release.graph, blocks)
    confirm(
        (table != _ties_between(original, blocks)).nnz == 0, "the counts between blocks are not the true ones"
    )

    # Ordered pairs of nodes, as the table counts each tie from both ends.
    density = table.data / (sizes[table.row] * (sizes[table.col] - (table.row == table.col)))
    exposed = table.data[density >= facts.get("almost_full_density", 0)].sum() / max(table.data.sum(), 1)
    confirm(
        (facts.get("blocks"), facts.get("smallest_block")) == (len(sizes), sizes.min())
        and math.isclose(facts.get("share_of_ties_in_almost_full_pairs", -1), exposed),
        "the certificate's facts do not match the files",
    )

    # Bernstein's inequality bounds how many true ties a uniform draw can hit.
    expected = (table.data * density).sum() / 2
    variance = (table.data * density * (1 - density)).sum() / 2
    surprise = -math.log(_FALSE_ALARM)
    margin = surprise / 3 + math.sqrt(surprise**2 / 9 + 2 * surprise * variance)
    hits = release.graph.to_scipy().multiply(original.to_scipy()).nnz / 2
    confirm(hits <= expected + margin, "it holds more true ties than a fresh draw would")
    return [
        f"Every block has at least {k} members.",
        "The number of ties in and between blocks is the true one, and the facts above follow from it.",
        "The release holds no more true ties than chance can explain, given those numbers.",
    ]


def _ties_between(graph: Graph, blocks: Ints) -> coo_array:
    ends = (np.repeat(blocks, graph.degrees), blocks[graph.indices])
    return (
        coo_array((np.ones(len(graph.indices), np.int64), ends), shape=(blocks.max() + 1,) * 2)
        .tocsr()
        .tocoo()
    )
