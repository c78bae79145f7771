"""How a simulated network changes from one step to the next."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from coterie.errors import CoterieError
from coterie.files.atomic import PathLike
from coterie.files.tables import read_table
from coterie.graph import Graph, Ints
from coterie.simulation.scenario import Scenario

_LEAST_TO_SPLIT = 40  # members, so that each half can be sealed
_KEPT_ACROSS = 0.05  # of the ties between the halves of a split


class Planted(NamedTuple):
    kind: str  # merge or split
    groups: tuple[list[str], list[str]]  # the two that merged, or the two halves


@dataclass
class Timeline:
    """A table of ties with times, played in equal shares of its rows. The first share is there at the start."""

    ids: list[str]
    ends: Ints  # two rows, in order of time
    times: np.ndarray[Any, Any]
    scenario: Scenario
    step: int = 0

    @classmethod
    def read(cls, path: PathLike, scenario: Scenario, **reading: Any) -> Timeline:
        rows = read_table(path, ("source", "target", "time"), **reading)
        if not rows:
            raise CoterieError(f"{path} has no ties. Each row needs two accounts and a time.")
        times = np.array([_seconds(row[2], path) for row in rows])
        numbers: dict[str, int] = {}
        order = np.argsort(times, kind="stable")
        ends = [[numbers.setdefault(id_, len(numbers)) for id_ in rows[row][:2]] for row in order.tolist()]
        return cls(list(numbers), np.array(ends).T, times[order], scenario)

    def graph(self) -> Graph:
        steps, life = self.scenario.steps, self.scenario.tie_life or np.inf
        now = self.times[(len(self.times) - 1) * (min(self.step, steps) + 1) // (steps + 1)]
        sources, targets = self.ends[:, (self.times <= now) & (self.times > now - life)]
        return Graph.from_edges(sources, targets, self.ids)

    def advance(self, graph: Graph) -> Graph:
        self.step += 1
        return self.graph()


@dataclass
class Planter:
    """Plants merges, splits and random churn. The communities are the graph's Leiden partition, unless given."""

    scenario: Scenario
    labels: Ints | None = None
    planted: list[Planted] = field(default_factory=list)  # in the last step

    def __post_init__(self) -> None:
        self._random = np.random.default_rng(self.scenario.seed)

    def advance(self, graph: Graph) -> Graph:
        ends = np.array(graph.edges(), np.int64)
        self.planted = []
        if self.scenario.merges or self.scenario.splits:
            self._regroup(graph, ends)
        churned = np.flatnonzero(self._random.random(graph.edge_count) < self.scenario.churn)
        ends[:, churned] = self._random.integers(graph.node_count, size=(2, len(churned)))
        return Graph.from_edges(ends[0], ends[1], graph.ids)

    def _regroup(self, graph: Graph, ends: Ints) -> None:
        if self.labels is None:
            from coterie.analysis.detection import run_detector

            self.labels = run_detector(graph, "leiden", self._random, device="cpu").labels
        labels = self.labels = np.array(self.labels)
        sizes, scenario = np.bincount(labels[labels >= 0]), self.scenario
        order = self._random.permutation(np.flatnonzero(sizes >= _LEAST_TO_SPLIT // 2)).tolist()
        splitting = [label for label in order if sizes[label] >= _LEAST_TO_SPLIT][: scenario.splits]
        merging = [label for label in order if label not in splitting][: 2 * scenario.merges]
        if len(splitting) < scenario.splits or len(merging) < 2 * scenario.merges:
            raise CoterieError(
                f"The graph has too few communities: a split takes one of {_LEAST_TO_SPLIT} members, and a merge two "
                f"of {_LEAST_TO_SPLIT // 2}. Lower --merges or --splits."
            )
        for first, second in zip(merging[::2], merging[1::2], strict=True):
            self._note("merge", graph, labels == first, labels == second)
            labels[labels == second] = first
            self._redraw(ends, (labels[ends] == first).all(axis=0), labels)
        for label in splitting:
            inside, members = (labels[ends] == label).all(axis=0), np.flatnonzero(labels == label)
            other = labels[self._random.permutation(members)[: len(members) // 2]] = labels.max() + 1
            self._note("split", graph, labels == label, labels == other)
            across = inside & (labels[ends[0]] != labels[ends[1]])
            self._redraw(ends, across & (self._random.random(len(across)) > _KEPT_ACROSS), labels)

    def _redraw(self, ends: Ints, chosen: np.ndarray[Any, Any], labels: Ints) -> None:
        """Each chosen tie keeps one end, and takes the other from that end's community, drawn by degree."""
        ties, pool = np.flatnonzero(chosen), ends.flatten()
        kept = ends[self._random.integers(2, size=len(ties)), ties]
        ends[0, ties] = kept
        for label in np.unique(labels[kept]):
            own = ties[labels[kept] == label]
            ends[1, own] = self._random.choice(pool[labels[pool] == label], len(own))

    def _note(self, kind: str, graph: Graph, *groups: np.ndarray[Any, Any]) -> None:
        first, second = (
            [str(graph.ids[node]) for node in np.flatnonzero(group).tolist()] for group in groups
        )
        self.planted.append(Planted(kind, (first, second)))


def _seconds(text: str, path: PathLike) -> float:
    try:
        if np.isfinite(seconds := float(text)):
            return seconds
    except ValueError:
        pass
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise CoterieError(
            f"{path} has the time {text!r}. Give seconds, or a date such as 2026-03-01T12:00."
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
