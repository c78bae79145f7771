"""A graph's centralities, and the form in which they are stored. Reading them back needs no numba."""

from __future__ import annotations

import hashlib
from typing import NamedTuple

import numpy as np

from coterie.graph import Floats, Graph, Ints

_QUICK_WORK = 2 * 10**8  # nodes times arcs, up to which computing them takes a fraction of a second


class Centralities(NamedTuple):
    pagerank: Floats
    betweenness: Floats
    core: Ints
    sampled: bool  # whether `betweenness` is an estimate


def worth_storing(graph: Graph) -> bool:
    return graph.node_count * len(graph.indices) > _QUICK_WORK


def pack(graph: Graph, found: Centralities) -> bytes:
    return _digest(graph) + bytes([found.sampled]) + np.array(found[:3], "<f8").tobytes()


def unpack(graph: Graph, record: bytes | None) -> Centralities | None:
    """None unless the record was made of this very graph: ties change after a community is analysed."""
    if record is None or not record.startswith(digest := _digest(graph)):
        return None
    pagerank, betweenness, core = np.frombuffer(record[len(digest) + 1 :], "<f8").reshape(3, -1)
    return Centralities(pagerank, betweenness, core.astype(np.int64), bool(record[len(digest)]))


def _digest(graph: Graph) -> bytes:
    return hashlib.sha256(
        graph.indptr.astype("<i8").tobytes() + graph.indices.astype("<i4").tobytes()
    ).digest()
