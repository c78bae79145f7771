"""Release what is known of people, such as their country, without making any crowd smaller.

A value that stayed on its owner's node would pick that node out of its block. So a block keeps only its tally of
values, and those are dealt to its nodes afresh, by a deal that sees one more number: the assortativity. Each
attribute is dealt separately, so that knowing some of a person's values does not lead to the others.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from coterie.graph import Graph, Ints
from coterie.jit import kernel

BLANK = -1
_CLOSE_ENOUGH = 0.002
_MOST_SWEEPS = 60


def coded(values: Sequence[Any], k: int) -> tuple[Ints, list[str]]:
    """Each node's value as a number, and the numbers' texts. A value that fewer than k people have is blank."""
    texts = sorted(text for text, count in Counter(values).items() if text is not None and count >= k)
    numbers = {text: number for number, text in enumerate(texts)}
    return np.array([numbers.get(value, BLANK) for value in values], np.int64), texts


def assortativity(graph: Graph, codes: Ints) -> float | None:
    """Newman's coefficient, over the ties whose ends both have a value. None if those hold under two values."""
    same, ends, squares = _mixing(graph, codes)[0].tolist()
    return (same * ends - squares) / (ends**2 - squares) if ends**2 > squares else None


def facts(graph: Graph, blocks: Ints, codes: Ints) -> dict[str, Any]:
    """What the certificate says of an attribute."""
    cells, counts = np.unique((blocks.astype(np.int64) << 32 | codes)[codes != BLANK], return_counts=True)
    measured = assortativity(graph, codes)
    return {
        "assortativity": None if measured is None else round(measured, 3),
        "blank": int(np.count_nonzero(codes == BLANK)),
        "largest_share_of_a_block": float((counts / np.bincount(blocks)[cells >> 32]).max(initial=0)),
    }


def deal(graph: Graph, blocks: Ints, codes: Ints, wanted: float | None, rng: np.random.Generator) -> Ints:
    """`codes` shuffled within the blocks, then swapped within them towards the `wanted` assortativity.

    The nodes are numbered block by block.
    """
    codes = codes[np.lexsort((rng.random(len(codes)), blocks))]
    if wanted is None:
        return codes
    sums, volumes = _mixing(graph, codes)
    for _ in range(_MOST_SWEEPS):
        if _error(sums, wanted) <= _CLOSE_ENOUGH:
            break
        partners = np.lexsort((rng.random(len(codes)), blocks))
        _swap(
            graph.indptr, graph.indices, codes, rng.permutation(len(codes)), partners, sums, volumes, wanted
        )
    return codes


def _mixing(graph: Graph, codes: Ints) -> tuple[Ints, Ints]:
    """Three sums, and the ends of ties at each value.

    The sums are of the ends whose tie joins equal values, of all ends, and of each value's ends squared.
    """
    near, far = np.repeat(codes, graph.degrees), codes[graph.indices]
    both = (near != BLANK) & (far != BLANK)
    volumes = np.bincount(near[both], minlength=codes.max() + 1)
    return np.array([np.count_nonzero(both & (near == far)), volumes.sum(), volumes @ volumes]), volumes


@kernel
def _error(sums: Ints, wanted: float) -> float:
    same, ends, squares = float(sums[0]), float(sums[1]), float(sums[2])
    return abs((same * ends - squares) / (ends**2 - squares) - wanted) if ends**2 > squares else 2.0


@kernel
def _swap(
    indptr: Ints, indices: Ints, codes: Ints, order: Ints, partners: Ints, sums: Ints, volumes: Ints, wanted: float
) -> None:  # fmt: skip
    for node in order:
        error, partner = _error(sums, wanted), partners[node]
        if error <= _CLOSE_ENOUGH:
            return
        for _ in range(2):  # the second exchange undoes a first that did harm
            mine, theirs = codes[node], codes[partner]
            if mine != theirs:
                _assign(indptr, indices, codes, node, theirs, sums, volumes)
                _assign(indptr, indices, codes, partner, mine, sums, volumes)
            if _error(sums, wanted) <= error:
                break


@kernel
def _assign(
    indptr: Ints, indices: Ints, codes: Ints, node: int, code: int, sums: Ints, volumes: Ints
) -> None:
    for own, step in ((codes[node], -1), (code, 1)):
        for friend in indices[indptr[node] : indptr[node + 1]]:
            if own != BLANK and codes[friend] != BLANK:
                sums[0] += 2 * step * (own == codes[friend])
                for value in (own, codes[friend]):
                    sums[1] += step
                    sums[2] += 2 * step * volumes[value] + 1
                    volumes[value] += step
    codes[node] = code
