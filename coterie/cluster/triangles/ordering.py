"""From shares of an edge list to each node's higher neighbours, with no task seeing more than its part.

Each id has an owner among the partitions, by a hash. The owner numbers it `place * partitions + owner`, and gets
all its edges.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import orjson

from coterie.cluster.parcels import Parcel
from coterie.errors import CoterieError
from coterie.files.numbering import Numbering, SortedIds
from coterie.files.problems import Notes
from coterie.graph import Ints, distinct


class Share(Protocol):
    def read(self) -> tuple[SortedIds, Ints, Ints, Notes]: ...


@dataclass(frozen=True)
class ArrayShare:
    """Some edges of a graph in memory. Its nodes' numbers serve as ids."""

    sources: Ints
    targets: Ints

    def read(self) -> tuple[SortedIds, Ints, Ints, Notes]:
        ids, (sources, targets) = Numbering().rank([self.sources], [self.targets])
        return ids, sources, targets, Notes()


class IdsToNumber(NamedTuple):
    """Ids to be numbered. Most ids are in many shares, so together these are as large as the edges."""

    integers: Parcel
    words: Parcel  # as JSON

    @classmethod
    def of(cls, integers: Ints, words: list[str]) -> "IdsToNumber":
        text = orjson.dumps(words)
        return cls(
            Parcel(integers.view(np.int32)), Parcel(np.frombuffer(text + b" " * (-len(text) % 4), np.int32))
        )

    def ids(self) -> SortedIds:
        return SortedIds(self.integers.read().view(np.int64), orjson.loads(self.words.read().tobytes()))


class Loaded(NamedTuple):
    edges: Parcel  # pairs of places among the share's ids
    owners: Parcel  # of those ids


class ShareReport(NamedTuple):
    edges: int
    loops: int
    shuffled_bytes: int
    notes: Notes


class HigherLists(NamedTuple):
    """The neighbours of a partition's nodes, sorted, node after node."""

    degrees: Ints
    neighbours: Parcel


def load(share: Share, partitions: int) -> list[object]:
    """The ids that each owner must number; then what the share keeps, and its report."""
    ids, sources, targets, notes = share.read()
    mixed = (ids.integers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)).astype(np.int64)
    hashes = np.fromiter((zlib.crc32(word.encode()) for word in ids.words), np.int64, len(ids.words))
    requests = [
        IdsToNumber.of(
            ids.integers[mixed % partitions == owner],
            [ids.words[place] for place in np.flatnonzero(hashes % partitions == owner).tolist()],
        )
        for owner in range(partitions)
    ]
    proper = sources != targets
    edges = Parcel(np.column_stack([sources[proper], targets[proper]]))
    owners = Parcel(np.concatenate([mixed, hashes]) % partitions)
    # Ids go out, numbers come back, and each edge goes to the owners of both its ends.
    moved = ids.integers.nbytes + sum(map(len, ids.words)) + owners.nbytes + 2 * edges.nbytes
    return [
        *requests,
        Loaded(edges, owners),
        ShareReport(len(edges) // 2, int((~proper).sum()), moved, notes),
    ]


def number(requests: Sequence[IdsToNumber], owner: int, partitions: int) -> list[object]:
    """The numbers that each share asked for; then all of this owner's ids."""
    ids, places = merge_ids([request.ids() for request in requests])
    if (len(ids.integers) + len(ids.words) + 1) * partitions >= 2**31:
        raise CoterieError(
            "The graph has about 2 billion nodes or more, which is past the limit. Use a part of it."
        )
    return [*(Parcel(found * partitions + owner) for found in places), ids]


def merge_ids(groups: Sequence[SortedIds]) -> tuple[SortedIds, list[Ints]]:
    """All the ids, and the places of each group's among them."""
    numbering = Numbering()
    return numbering.rank(*([group.integers, numbering.keys(group.words)] for group in groups))


def route(loaded: Loaded, replies: Sequence[Parcel]) -> list[Parcel]:
    """For each owner, the arcs from its nodes: pairs of the neighbour's number and the node's place."""
    partitions = len(replies)
    numbers = np.empty(len(loaded.owners), np.int32)
    numbers[_grouped(loaded.owners.read(), partitions)] = np.concatenate([reply.read() for reply in replies])
    ends = numbers[loaded.edges.read()].reshape(-1, 2)
    parcels = [Parcel() for _ in replies]
    for tails, heads in (ends.T, ends.T[::-1]):
        places, owners = np.divmod(tails, partitions)
        arcs = np.column_stack([heads, places])[_grouped(owners, partitions)]
        bounds = np.cumsum(np.bincount(owners, minlength=partitions))[:-1]
        for parcel, part in zip(parcels, np.split(arcs, bounds), strict=True):
            parcel.append(part)
    return parcels


def collect(arcs: Sequence[Parcel], ids: SortedIds) -> HigherLists:
    """Merge the repeats among an owner's arcs."""
    keys = distinct(np.concatenate([parcel.read() for parcel in arcs]).astype("<i4", copy=False).view("<i8"))
    degrees = np.bincount(keys >> 32, minlength=len(ids.integers) + len(ids.words))
    return HigherLists(degrees.astype(np.int32), Parcel(keys.astype(np.int32)))


def all_degrees(parts: Sequence[Ints]) -> Ints:
    """By node number. Every mapper gets this: four bytes a node."""
    table = np.zeros((max(map(len, parts)), len(parts)), np.int32)
    for owner, degrees in enumerate(parts):
        table[: len(degrees), owner] = degrees
    return table.ravel()


def higher_neighbours(nodes: Ints, neighbours: Ints, degrees: Ints) -> tuple[Ints, Ints]:
    """CSR arrays of the neighbours of `nodes` that have a higher degree, or an equal one and a higher number."""
    rows = np.repeat(np.arange(len(nodes), dtype=np.int32), degrees[nodes])
    own, theirs = degrees[nodes][rows], degrees[neighbours]
    higher = (theirs > own) | ((theirs == own) & (neighbours > nodes[rows]))
    lengths = np.bincount(rows[higher], minlength=len(nodes))
    return np.concatenate([[0], np.cumsum(lengths)]), neighbours[higher]


def _grouped(owners: Ints, partitions: int) -> Ints:
    return np.argsort(
        owners.astype(np.min_scalar_type(partitions)), kind="stable"
    )  # narrow, for a radix sort
