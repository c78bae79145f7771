"""Kernels of the block model: count the edges between blocks, and price a node's move exactly.

The entropy of a pair of blocks is the negative log-likelihood of its edges, at the density that fits best.
Counts are sparse, because `blocks` fits thousands of blocks.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from coterie.graph import Floats, Ints
from coterie.jit import kernel, parallel_kernel, prange

_SMALLEST_GAIN = 1e-6  # well above rounding error, so that equally good blocks do not trade nodes


class BlockCounts(NamedTuple):
    """Row `block` is `others[offsets[block]:stops[block]]`, sorted, with `edges` beside it."""

    sizes: Ints
    inside: Ints  # edges within each block, which the rows leave out
    offsets: Ints
    stops: Ints
    others: Ints
    edges: Ints
    growing: Floats  # the change in a row's entropy if its block gains a node without edges
    shrinking: Floats  # and if it loses one


@kernel
def _x_log_x(value: int) -> float:
    return value * math.log(value) if value > 1 else 0.0


@kernel
def _entropy(edges: int, pairs: int) -> float:
    return _x_log_x(pairs) - _x_log_x(edges) - _x_log_x(pairs - edges) if edges else 0.0


@kernel
def _added_entropy(edges: int, added: int, pairs: int) -> float:
    after = edges + added
    return _x_log_x(edges) + _x_log_x(pairs - edges) - _x_log_x(after) - _x_log_x(pairs - after)


@kernel
def _between(counts: BlockCounts, block: int, other: int) -> int:
    low, high = counts.offsets[block], counts.stops[block]
    while low < high:
        middle = (low + high) >> 1
        if counts.others[middle] < other:
            low = middle + 1
        else:
            high = middle
    return int(counts.edges[low]) if low < counts.stops[block] and counts.others[low] == other else 0


@kernel
def fill_counts(indptr: Ints, indices: Ints, labels: Ints, by_block: Ints, counts: BlockCounts) -> float:
    """Fill empty rows, and return the model's entropy. Taking nodes `by_block` leaves each row sorted."""
    sizes, inside, offsets, stops, others, edges, growing, shrinking = counts
    for node in by_block:
        block = labels[node]
        for place in range(indptr[node], indptr[node + 1]):
            row = labels[indices[place]]
            if row == block:
                inside[row] += indices[place] < node
            elif stops[row] > offsets[row] and others[stops[row] - 1] == block:
                edges[stops[row] - 1] += 1
            else:
                others[stops[row]], edges[stops[row]] = block, 1
                stops[row] += 1
    total = 0.0
    for block in range(len(sizes)):
        size = sizes[block]
        total += _entropy(inside[block], size * (size - 1) // 2)
        for place in range(offsets[block], stops[block]):
            width = sizes[others[place]]
            now = _entropy(edges[place], size * width)
            total += now / 2
            growing[block] += _entropy(edges[place], (size + 1) * width) - now
            shrinking[block] += _entropy(edges[place], (size - 1) * width) - now
    return total


@kernel
def _resizing(counts: BlockCounts, block: int, home: int, ties: Ints, touched: Ints) -> float:
    """The change in entropy as a node with these `ties` to blocks leaves `home`, or then joins another."""
    step = -1 if block == home else 1
    size, inside = counts.sizes[block], counts.inside[block]
    change: float = counts.growing[block] if step > 0 else counts.shrinking[block]
    change += _entropy(inside + step * ties[block], (size + step) * (size + step - 1) // 2)
    change -= _entropy(inside, size * (size - 1) // 2)
    for other in touched:
        if other != block and other != home:
            pairs = (size + step) * counts.sizes[other]
            change += _added_entropy(_between(counts, block, other), step * ties[other], pairs)
    if block != home:
        # `growing` took home as it stands, but by now the node has left it.
        edges, width = _between(counts, block, home), counts.sizes[home]
        change -= _entropy(edges, (size + 1) * width) - _entropy(edges, size * width)
        edges, width = edges - ties[block], width - 1
        change += _entropy(edges + ties[home], (size + 1) * width) - _entropy(edges, size * width)
    return change


@kernel
def propose(
    indptr: Ints,
    indices: Ints,
    labels: Ints,
    counts: BlockCounts,
    nodes: Ints,
    candidates: Ints,
    tolls: Floats,
    choices: Ints,
    changes: Floats,
) -> None:
    """For each of `nodes`, the best block in its row of `candidates`, and the change in entropy plus toll."""
    ties = np.zeros(len(counts.sizes), np.int64)
    touched = np.zeros(len(counts.sizes), np.int64)
    last_tried = np.zeros(len(counts.sizes), np.int64)
    for row in range(len(nodes)):
        node = nodes[row]
        home, found = labels[node], 0
        for place in range(indptr[node], indptr[node + 1]):
            block = labels[indices[place]]
            if ties[block] == 0:
                touched[found] = block
                found += 1
            ties[block] += 1
        leaving = _resizing(counts, home, home, ties, touched[:found])
        choices[row], changes[row] = home, 0.0
        for column in range(candidates.shape[1]):
            block = candidates[row, column]
            if block != home and last_tried[block] <= row:
                last_tried[block] = row + 1
                change = leaving + tolls[row, column] + _resizing(counts, block, home, ties, touched[:found])
                if change < changes[row] - _SMALLEST_GAIN:
                    choices[row], changes[row] = block, change
        for place in range(found):
            ties[touched[place]] = 0


@parallel_kernel
def propose_in_parallel(
    indptr: Ints,
    indices: Ints,
    labels: Ints,
    counts: BlockCounts,
    nodes: Ints,
    candidates: Ints,
    tolls: Floats,
    choices: Ints,
    changes: Floats,
    parts: int,
) -> None:
    for part in prange(parts):
        low, high = len(nodes) * part // parts, len(nodes) * (part + 1) // parts
        propose(
            indptr,
            indices,
            labels,
            counts,
            nodes[low:high],
            candidates[low:high],
            tolls[low:high],
            choices[low:high],
            changes[low:high],
        )


@kernel
def apply_moves(labels: Ints, sizes: Ints, nodes: Ints, choices: Ints, min_size: int) -> None:
    """Move `nodes` in turn, unless that leaves a block too small. The second pass uses room the first made."""
    for _ in range(2):
        for row in range(len(nodes)):
            home = labels[nodes[row]]
            if sizes[home] > min_size:
                sizes[home] -= 1
                sizes[choices[row]] += 1
                labels[nodes[row]] = choices[row]
