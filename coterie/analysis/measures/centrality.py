"""Who matters in a graph: PageRank, betweenness and core numbers, on igraph's scales. Weights are ignored."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from coterie.analysis.measures.centrality_record import Centralities
from coterie.graph import Bools, Floats, Graph, Ints
from coterie.jit import kernel

DAMPING = 0.85
MOST_WORK = 3 * 10**9  # sources times arcs, past which betweenness is estimated from a sample of sources
FEWEST_SOURCES = 1024
_LANES = 32  # searches that share one pass over the edges


def centralities(graph: Graph) -> Centralities:
    """The sample is the same on every call, so that a screen and an export agree."""
    sources = source_count(graph)
    between = betweenness(graph, np.random.default_rng(0).permutation(graph.node_count)[:sources])
    return Centralities(pagerank(graph), between, core_numbers(graph), sources < graph.node_count)


def source_count(graph: Graph) -> int:
    return min(graph.node_count, max(FEWEST_SOURCES, MOST_WORK // max(len(graph.indices), 1)))


def pagerank(graph: Graph) -> Floats:
    """It sums to 1. From a node with no edges, the walk jumps to any node."""
    ranks = np.full(graph.node_count, 1 / max(graph.node_count, 1))
    if graph.edge_count:
        _iterate_ranks(graph.indptr, graph.indices, ranks, np.empty_like(ranks))
    return ranks


def betweenness(graph: Graph, sources: Ints) -> Floats:
    """How many shortest paths between other nodes pass through each node. Exact if every node is a source.

    Otherwise `sources` is a uniform sample. Its error comes mostly from sources that happen to lie next to a
    node, so two things damp those: a path counts for a node in proportion to how far along it the node lies
    (which its two directions sum to 1), and neighbours are scaled up apart from the other sources.
    """
    size = graph.node_count
    credit = np.zeros((size, 2))  # from sources that are the node's neighbours, and from the rest
    paths, gathered = _aligned_rows(size), _aligned_rows(size)
    depths = np.empty((size, _LANES), np.int32)
    layers, touched = np.empty(size * _LANES, np.int32), np.zeros(size, np.bool_)
    bounds, reached = np.zeros(size + 2, np.int64), np.empty(size, np.int32)
    ordered = np.sort(sources)  # near numbers are often near nodes, whose searches keep in step
    for first in range(0, len(ordered), _LANES):
        batch = ordered[first : first + _LANES]
        paths[:], depths[:] = 0, -1
        paths[batch, np.arange(len(batch))], depths[batch, np.arange(len(batch))] = 1, 0
        layers[: len(batch)], bounds[1] = batch, len(batch)
        _search(
            graph.indptr, graph.indices, paths, depths, layers, bounds, gathered, touched, reached, credit
        )

    is_source = np.bincount(sources, minlength=size)
    near = np.diff(np.append(0, np.cumsum(is_source[graph.indices]))[graph.indptr])
    far = len(sources) - is_source - near
    scales = [graph.degrees / np.maximum(near, 1), (size - 1 - graph.degrees) / np.maximum(far, 1)]
    estimate: Floats = credit[:, 0] * scales[0] + credit[:, 1] * scales[1]
    return estimate


def core_numbers(graph: Graph) -> Ints:
    """The largest k for which a node is in a subgraph where every node has k neighbours."""
    cores = graph.degrees.copy()
    order = np.argsort(cores, kind="stable")
    firsts = np.searchsorted(cores[order], np.arange(cores.max(initial=0) + 1))
    _peel(graph.indptr, graph.indices, cores, order, np.argsort(order), firsts)
    return cores


def _aligned_rows(size: int) -> Floats:
    """Zeros, nodes by lanes, with each row starting a cache line."""
    room = np.zeros(size * _LANES + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + size * _LANES].reshape(size, _LANES)


@kernel
def _iterate_ranks(indptr: Ints, indices: Ints, ranks: Floats, shares: Floats) -> None:
    size, change = len(ranks), 1.0
    while change > 1e-12:
        jumping = 1 - DAMPING
        for node in range(size):
            degree = indptr[node + 1] - indptr[node]
            shares[node] = DAMPING * ranks[node] / max(degree, 1)
            if degree == 0:
                jumping += shares[node]
        change = 0.0
        for node in range(size):
            rank = jumping / size
            for slot in range(indptr[node], indptr[node + 1]):
                rank += shares[indices[slot]]
            change += abs(rank - ranks[node])
            ranks[node] = rank


@kernel
def _search(
    indptr: Ints,
    indices: Ints,
    paths: Floats,
    depths: Ints,
    layers: Ints,
    bounds: Ints,
    gathered: Floats,
    touched: Bools,
    reached: Ints,
    credit: Floats,
) -> None:
    """Brandes's two sweeps from several sources at once, one to a lane, so that an edge costs a vector addition.

    `paths`, `depths` and `gathered` are nodes by lanes. `layers[bounds[d]:bounds[d + 1]]` are the nodes that
    some lane reaches at depth d. On the way back, `paths` is replaced by what each path to a node earns.
    """
    size, lanes = paths.shape
    sent = np.empty(lanes)
    depth, unseen = 0, (size - 1) * bounds[1]
    while unseen and bounds[depth] < bounds[depth + 1]:
        layer = layers[bounds[depth] : bounds[depth + 1]]
        count = _spread(indptr, indices, layer, depth, paths, depths, sent, gathered, touched, reached)
        depth += 1
        end = bounds[depth]
        for node in reached[:count]:
            before = unseen
            for lane in range(lanes):
                if depths[node, lane] < 0 and gathered[node, lane] > 0:
                    depths[node, lane], paths[node, lane] = depth, gathered[node, lane]
                    unseen -= 1
                gathered[node, lane] = 0
            if unseen < before:
                layers[end] = node
                end += 1
        bounds[depth + 1] = end

    count = 0
    while depth > 0:
        layer = layers[bounds[depth] : bounds[depth + 1]]
        for node in layer:
            earned = 0.0
            for lane in range(lanes):
                if depths[node, lane] == depth:
                    earned += paths[node, lane] * gathered[node, lane]
                    paths[node, lane] = 1 / (depth * paths[node, lane]) + gathered[node, lane]
            credit[node, min(depth - 1, 1)] += depth * earned
        for node in reached[:count]:
            for lane in range(lanes):
                gathered[node, lane] = 0
        if depth > 1:
            count = _spread(indptr, indices, layer, depth, paths, depths, sent, gathered, touched, reached)
        depth -= 1


@kernel
def _spread(
    indptr: Ints,
    indices: Ints,
    layer: Ints,
    depth: int,
    values: Floats,
    depths: Ints,
    sent: Floats,
    gathered: Floats,
    touched: Bools,
    reached: Ints,
) -> int:
    """Add each node's `values`, in the lanes where it is at `depth`, to its neighbours. List those in `reached`."""
    count = 0
    for node in layer:
        for lane in range(len(sent)):
            sent[lane] = values[node, lane] if depths[node, lane] == depth else 0.0
        for slot in range(indptr[node], indptr[node + 1]):
            other = np.uint32(indices[slot])  # unsigned, so that numba does not check for a negative index
            _add_to_row(gathered, other, sent)
            if not touched[other]:
                touched[other], reached[count] = True, other
                count += 1
    for node in reached[:count]:
        touched[node] = False
    return count


@intrinsic  # type: ignore[untyped-decorator]
def _add_to_row(typing: Any, table: Any, row: Any, values: Any) -> Any:
    """`table[row] += values` as one vector operation. numba's own loop over the lanes is four times as slow."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        rows, addend = (
            builder.bitcast(
                context.make_array(signature.args[at])(context, builder, arguments[at]).data,
                ir.VectorType(ir.DoubleType(), _LANES).as_pointer(),
            )
            for at in (0, 2)
        )
        target = builder.gep(rows, [arguments[1]])
        total = builder.fadd(builder.load(target, align=8), builder.load(addend, align=8))
        builder.store(total, target, align=8)

    return types.void(table, row, values), generate


@kernel
def _peel(indptr: Ints, indices: Ints, cores: Ints, order: Ints, places: Ints, firsts: Ints) -> None:
    """Remove nodes by rising degree. `order` stays sorted by `cores`, whose runs begin at `firsts`."""
    for rank in range(len(order)):
        node = order[rank]
        for other in indices[indptr[node] : indptr[node + 1]]:
            if cores[other] > cores[node]:
                first = firsts[cores[other]]
                displaced = order[first]
                order[places[other]], order[first] = displaced, other
                places[displaced], places[other] = places[other], first
                firsts[cores[other]] += 1
                cores[other] -= 1
