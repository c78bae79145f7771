"""Triangles on the CPU, by node and by edge."""

from __future__ import annotations

import numpy as np

from coterie.analysis.kernels.level import Nodes
from coterie.analysis.kernels.rules import outranks
from coterie.graph import Bools, Ints
from coterie.jit import as_int, kernel, parallel_kernel, prange

# Workers take runs of this many nodes in turn, which evens out files that list their hubs together.
RUN = 256


def triangles_by_node(indptr: Ints, neighbours: Nodes, degrees: Nodes, workers: int) -> Ints:
    """Each triangle is found once, from its node of least degree, along arcs that point up in degree."""
    size = len(degrees)
    upward, ends = np.empty_like(neighbours), np.empty(size, np.int64)
    marks, totals = np.zeros((workers, size), np.bool_), np.zeros((workers, size), np.int64)
    if workers == 1:
        _orient(0, 1, indptr, neighbours, degrees, upward, ends)
        _count(0, 1, indptr, upward, ends, marks[0], totals[0])
    else:
        _orient_and_count(indptr, neighbours, degrees, upward, ends, marks, totals)
    counts: Ints = totals.sum(axis=0)
    return counts


def triangles_by_arc(indptr: Ints, neighbours: Nodes, degrees: Nodes, workers: int) -> Ints:
    """How many neighbours the two ends of each arc have in common."""
    common, marks = np.empty(len(neighbours), np.int32), np.zeros((workers, len(degrees)), np.bool_)
    if workers == 1:
        _intersect(0, 1, indptr, neighbours, degrees, marks[0], common)
    else:
        _intersect_shares(indptr, neighbours, degrees, marks, common)
    return common


@kernel
def _orient(
    worker: int, workers: int, indptr: Ints, neighbours: Nodes, degrees: Nodes, upward: Nodes, ends: Ints
) -> None:
    for run in range(worker * RUN, len(degrees), workers * RUN):
        for node in range(run, min(run + RUN, len(degrees))):
            end, degree = indptr[node], degrees[node]
            for arc in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
                neighbour = neighbours[arc]
                upward[np.uint64(end)] = neighbour
                end += outranks(neighbour, degrees[neighbour], node, degree)
            ends[node] = end


@kernel
def _count(
    worker: int, workers: int, indptr: Ints, upward: Nodes, ends: Ints, marks: Bools, totals: Ints
) -> None:
    for run in range(worker * RUN, len(ends), workers * RUN):
        for node in range(run, min(run + RUN, len(ends))):
            if ends[node] - indptr[node] < 2:
                continue
            first, last = np.uint64(indptr[node]), np.uint64(ends[node])
            for arc in range(first, last):
                marks[upward[arc]] = True
            for arc in range(first, last):
                second = upward[arc]
                found = 0
                for onward in range(np.uint64(indptr[second]), np.uint64(ends[second])):
                    third = upward[onward]
                    closed = marks[third]
                    totals[third] += closed
                    found += closed
                totals[second] += found
                totals[node] += found
            for arc in range(first, last):
                marks[upward[arc]] = False


@parallel_kernel
def _orient_and_count(
    indptr: Ints, neighbours: Nodes, degrees: Nodes, upward: Nodes, ends: Ints, marks: Bools, totals: Ints
) -> None:
    workers = len(marks)
    for worker in prange(workers):
        _orient(as_int(worker), workers, indptr, neighbours, degrees, upward, ends)
    for worker in prange(workers):
        _count(as_int(worker), workers, indptr, upward, ends, marks[worker], totals[worker])


@kernel
def _intersect(
    worker: int, workers: int, indptr: Ints, neighbours: Nodes, degrees: Nodes, marks: Bools, common: Ints
) -> None:
    """The end of higher degree marks its list and reads the shorter one, and answers for both arcs."""
    for run in range(worker * RUN, len(degrees), workers * RUN):
        for node in range(run, min(run + RUN, len(degrees))):
            first, last = np.uint64(indptr[node]), np.uint64(indptr[node + 1])
            for arc in range(first, last):
                marks[neighbours[arc]] = True
            for arc in range(first, last):
                other = neighbours[arc]
                if outranks(node, degrees[node], other, degrees[other]):
                    found = earlier = 0
                    for onward in range(np.uint64(indptr[other]), np.uint64(indptr[other + 1])):
                        found += marks[neighbours[onward]]
                        earlier += neighbours[onward] < node
                    common[arc] = common[indptr[other] + earlier] = found
            for arc in range(first, last):
                marks[neighbours[arc]] = False


@parallel_kernel
def _intersect_shares(indptr: Ints, neighbours: Nodes, degrees: Nodes, marks: Bools, common: Ints) -> None:
    for worker in prange(len(marks)):
        _intersect(as_int(worker), len(marks), indptr, neighbours, degrees, marks[worker], common)
