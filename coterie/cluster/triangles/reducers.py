"""The reduce step: one reducer's triangles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from coterie.cluster.parcels import Parcel
from coterie.cluster.triangles import TriangleMethod
from coterie.cluster.triangles.finder import Cores, Finder
from coterie.cluster.triangles.messages import Mail
from coterie.cluster.triangles.records import Stream
from coterie.cluster.triangles.shared_buffer import Sweep
from coterie.graph import Ints


@dataclass
class ReducerReport:
    nodes: Ints  # those in any of its triangles
    counts: Ints
    message_bytes: int
    buckets: int = 0
    peak_buffer_bytes: int = 0
    spilled_bytes: int = 0


def reduce(
    inbox: Sequence[Mail],
    degrees: Ints,
    reducer: int,
    reducers: int,
    method: TriangleMethod,
    buffer_bytes: int,
    listing: bool,
) -> tuple[ReducerReport, Parcel]:
    """Its report, and if `listing`, its triangles' nodes."""
    finder = Finder(len(degrees), reducer, reducers, listing, key_only=not method.shares_messages)
    slots = len(degrees) // reducers
    sweep = Sweep(inbox, finder, slots, buffer_bytes) if method.buffers else None
    triangles = Parcel()
    for found in sweep.run() if sweep else _stream_pivots(inbox, finder, slots):
        triangles.append(found)
    nodes = np.flatnonzero(finder.counts)
    received = sum(mail.cores.nbytes + mail.pivots.nbytes for mail in inbox)
    report = ReducerReport(nodes.astype(np.int32), finder.counts[nodes], received)
    if sweep:
        report.buckets, report.peak_buffer_bytes = len(sweep.buckets) - 1, 4 * sweep.peak
        report.spilled_bytes = sweep.backups.nbytes
    return report, triangles


def _stream_pivots(inbox: Sequence[Mail], finder: Finder, slots: int) -> Iterator[Ints]:
    """The baseline and Bermuda-EC hold all of the reducer's own lists, and need each message only once."""
    cores = Cores.of((mail.cores.read() for mail in inbox), 0, slots)
    for batch in chain.from_iterable(Stream(mail.pivots).batches() for mail in inbox):
        yield from finder.compare(batch, cores)
