"""The map step: which lists go to which reducer."""

from typing import NamedTuple

import numpy as np

from coterie.cluster.parcels import Parcel
from coterie.cluster.triangles import TriangleMethod
from coterie.cluster.triangles.ordering import HigherLists, higher_neighbours
from coterie.cluster.triangles.records import pack
from coterie.graph import Ints


class Mail(NamedTuple):
    """From one mapper to one reducer."""

    cores: Parcel
    pivots: Parcel


def send(
    lists: HigherLists, degrees: Ints, owner: int, partitions: int, reducers: int, method: TriangleMethod
) -> list[Mail]:
    """`partitions` is a multiple of `reducers`, so all of an owner's nodes are cores of one reducer."""
    nodes = np.arange(len(lists.degrees), dtype=np.int32) * partitions + owner
    indptr, members = higher_neighbours(nodes, lists.neighbours.read(), degrees)
    lengths = np.diff(indptr)
    mail = [Mail(Parcel(), Parcel()) for _ in range(reducers)]
    rows = np.flatnonzero(lengths)
    for batch in pack(nodes[rows] // reducers, rows, nodes, indptr, members):
        mail[owner % reducers].cores.append(batch)
    row_of = np.repeat(np.arange(len(nodes), dtype=np.int32), lengths)
    slots, receivers = np.divmod(members, reducers)
    receivers[lengths[row_of] < 2] = -1  # one neighbour closes no triangle, under any method
    for reducer in range(reducers):
        arcs = np.flatnonzero(receivers == reducer)
        if method.shares_messages:
            arcs = arcs[np.diff(row_of[arcs], prepend=-1) != 0]
        arcs = arcs[np.argsort(slots[arcs])]
        for batch in pack(slots[arcs], row_of[arcs], nodes, indptr, members):
            mail[reducer].pivots.append(batch)
    return mail
