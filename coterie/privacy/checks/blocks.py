"""Check a block release: the blocks' sizes, their counts, and that the ties are a fresh draw."""

import math
from collections import Counter
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from coterie.analysis.measures.triangles import triangle_counts
from coterie.graph import Graph, Ints
from coterie.privacy.checks import CheckFailed, ReleaseFiles, confirm

_SURPRISE = -math.log(1e-12)  # of a false alarm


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
    annealed = release.parameters["keep"] == "clustering"
    if annealed:  # then a node's ties are not independent: all are hits together if it lands on its like
        variance += int(release.graph.degrees @ release.graph.degrees) / 4
    margin = _SURPRISE / 3 + math.sqrt(_SURPRISE**2 / 9 + 2 * _SURPRISE * variance)
    hits = release.graph.to_scipy().multiply(original.to_scipy()).nnz / 2
    confirm(hits <= expected + margin, "it holds more true ties than a fresh draw would")
    return [
        f"Every block has at least {k} members.",
        "The number of ties in and between blocks is the true one, and the facts above follow from it.",
        "The release holds no more true ties than chance can explain, given those numbers.",
        *(_check_closure(facts, release.graph, original) if annealed else ()),
        *(_check_attribute(name, release, blocks, original) for name in release.graph.attributes),
    ]


def _check_closure(facts: dict[str, Any], released: Graph, original: Graph) -> list[str]:
    triangles, clustering = _closure(original)
    confirm(
        facts.get("triangles") == triangles
        and math.isclose(facts.get("mean_clustering", -1), clustering, rel_tol=0.006),
        "the certificate's triangles or clustering are not the true ones",
    )
    triangles, clustering = _closure(released)
    return [
        "The triangles and the mean clustering above are the true ones. "
        f"The release has {triangles:,} triangles and a mean clustering of {clustering:.3g}."
    ]


def _closure(graph: Graph) -> tuple[int, float]:
    triangles, degrees = triangle_counts(graph), graph.degrees
    return int(triangles.sum()) // 3, float(np.mean(2 * triangles / np.maximum(degrees * (degrees - 1), 1)))


def _check_attribute(name: str, release: ReleaseFiles, blocks: Ints, original: Graph) -> str:
    k, shown = release.parameters["k"], release.graph.attributes[name]
    holders, sizes = Counter(shown), np.bincount(blocks)
    tallies = Counter(zip(blocks.tolist(), shown, strict=True))
    confirm(
        all(count >= k for value, count in holders.items() if value is not None),
        f"fewer than {k} people have some value of {name}",
    )
    confirm(
        all(count < sizes[block] for (block, value), count in tallies.items() if value is not None),
        f"all the members of a block have one value of {name}",
    )
    confirmed = (
        f"No block shows only one value of {name}, and at least {k} people have each value that is shown."
    )
    if name not in original.attributes:
        return confirmed
    true = [value if value in holders else None for value in original.attributes[name]]
    confirm(
        Counter(zip(blocks.tolist(), true, strict=True)) == tallies, f"the tallies of {name} are not true"
    )
    # A deal moves a value to the node of someone who has another with a chance that the tallies give.
    moved = sum(own != value for own, value in zip(true, shown, strict=True))
    expected = sum(count * (1 - count / sizes[block]) for (block, _), count in tallies.items())
    confirm(
        moved >= expected - math.sqrt(8 * _SURPRISE * expected), f"people kept their own values of {name}"
    )
    return (
        f"{confirmed} The tallies are true, and no more people kept their own value than chance can explain."
    )


def _ties_between(graph: Graph, blocks: Ints) -> coo_array:
    ends = (np.repeat(blocks, graph.degrees), blocks[graph.indices])
    return (
        coo_array((np.ones(len(graph.indices), np.int64), ends), shape=(blocks.max() + 1,) * 2)
        .tocsr()
        .tocoo()
    )
