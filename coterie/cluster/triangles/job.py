"""The steps of a triangle job, joined into one graph of tasks."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from coterie.cluster.parcels import Parcel
from coterie.cluster.runners import Runner
from coterie.cluster.triangles import TriangleMethod, ordering
from coterie.cluster.triangles.messages import send
from coterie.cluster.triangles.ordering import Share, ShareReport
from coterie.cluster.triangles.reducers import ReducerReport, reduce
from coterie.files.problems import Notes, counted
from coterie.graph import Ints

PAGE_TRIANGLES = 1 << 19


class TriangleJob:
    """Runs when made. The caller gets each node's id and count, and no edge."""

    def __init__(
        self,
        runner: Runner,
        shares: Sequence[Share],
        method: TriangleMethod,
        reducers: int,
        buffer_bytes: int,
        listing: bool,
    ) -> None:
        self.runner = runner
        # As many partitions as shares, so that ordering takes the same memory however few the reducers.
        self.partitions = reducers * math.ceil(len(shares) / reducers)
        inboxes, degrees, owned, read = self._map(shares, method, reducers)
        reduced = [
            runner.submit(reduce, inbox, degrees, reducer, reducers, method, buffer_bytes, listing)
            for reducer, inbox in enumerate(inboxes)
        ]
        reports = [runner.pick(result, 0) for result in reduced]
        self._lists = [runner.pick(result, 1) for result in reduced]
        summary = runner.submit(_sum_degrees, degrees)
        del inboxes, reduced  # lets the cluster drop them once they are used

        self._read: list[ShareReport] = [runner.result(report) for report in read]
        self.edge_count = runner.result(summary) // 2
        self.ids, places = ordering.merge_ids([runner.result(ids) for ids in owned])
        self._place = np.zeros(
            max(map(len, places)) * self.partitions, np.int32
        )  # among the ids, by node number
        for owner, found in enumerate(places):
            self._place[owner :: self.partitions][: len(found)] = found
        self.counts = np.zeros(sum(map(len, places)), np.int64)
        self._totals: list[int] = []
        self.figures = {"reducers": reducers, "shuffled_bytes": 0}
        for report in reports:
            self._add(runner.result(report), method)
        self.figures["ordering_bytes"] = (
            sum(share.shuffled_bytes for share in self._read) + self._place.nbytes
        )

    def triangles(self) -> Iterator[Ints]:
        """Pages of rows of three places among the ids. A repeated reducer lists in the same order."""
        for found, total in zip(self._lists, self._totals, strict=True):
            for start in range(0, total, PAGE_TRIANGLES):
                yield self._place[self.runner.result(self.runner.submit(_page, found, start))]

    def add_notes(self, notes: Notes) -> None:
        for share in self._read:
            notes.doubts = share.notes.doubts | notes.doubts
        if merged := sum(share.edges for share in self._read) - self.edge_count:
            notes.fact(f"Merged {counted(merged, 'repeat')}, in either direction.")
        if loops := sum(share.loops for share in self._read):
            notes.fact(f"Dropped {counted(loops, 'self-loop')}.")

    def _map(
        self, shares: Sequence[Share], method: TriangleMethod, reducers: int
    ) -> tuple[Any, Any, Any, Any]:
        """Each reducer's mail, all nodes' degrees, each owner's ids and each share's report."""
        runner, partitions = self.runner, self.partitions
        loaded = [runner.submit(ordering.load, share, partitions) for share in shares]
        *requests, kept, read = runner.shuffle(loaded, partitions + 2)
        numbered = [
            runner.submit(ordering.number, ids, owner, partitions) for owner, ids in enumerate(requests)
        ]
        *replies, owned = runner.shuffle(numbered, len(shares) + 1)
        routed = [runner.submit(ordering.route, *inputs) for inputs in zip(kept, replies, strict=True)]
        arcs = runner.shuffle(routed, partitions)
        lists = [runner.submit(ordering.collect, *inputs) for inputs in zip(arcs, owned, strict=True)]
        degrees = runner.submit(ordering.all_degrees, [runner.pick(part, 0) for part in lists])
        sent = [
            runner.submit(send, part, degrees, owner, partitions, reducers, method)
            for owner, part in enumerate(lists)
        ]
        return runner.shuffle(sent, reducers), degrees, owned, read

    def _add(self, report: ReducerReport, method: TriangleMethod) -> None:
        self.counts[self._place[report.nodes]] += report.counts
        self._totals.append(int(report.counts.sum()) // 3)
        figures = self.figures
        figures["shuffled_bytes"] += report.message_bytes
        if method.buffers:
            figures["buckets"] = max(figures.get("buckets", 0), report.buckets)
            figures["peak_buffer_bytes"] = max(figures.get("peak_buffer_bytes", 0), report.peak_buffer_bytes)
            figures["spilled_bytes"] = figures.get("spilled_bytes", 0) + report.spilled_bytes


def _sum_degrees(degrees: Ints) -> int:
    return int(degrees.sum(dtype=np.int64))


def _page(triangles: Parcel, start: int) -> Ints:
    return triangles.read(3 * start, 3 * (start + PAGE_TRIANGLES)).reshape(-1, 3)
