"""Fast k-degree anonymization: add edges until k or more nodes share each degree.

Song, *On the Privacy and Utility of Social Networks* (2014), section 3.1. Nodes are taken from the highest
degree down, k at a time, and each is wired to nodes of lower degree until it matches the head of its group.
A node that runs out of such partners takes any, and the work goes back to the first degree that this spoils.
Every step adds an edge, so at worst it ends with the complete graph.

One departure: when any partner will do, those whose promotion spoils no degree are tried first. On small
dense graphs the paper's rule alone sets off long chains of repairs.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from coterie.graph import Graph, Ints
from coterie.privacy.release import Claim, Draw


def draw(graph: Graph, rng: np.random.Generator, *, k: int, wiring: str, prefer_communities: bool) -> Draw:
    communities = None
    if prefer_communities:
        from coterie.analysis.detection.leiden import leiden

        communities = leiden(graph, rng).labels
    claim = Claim(
        attacker="Knows how many ties each person has within this graph, and looks only at how many each "
        "released node has.",
        guarantee=f"Each number of ties in the release is shared by at least {k} nodes, so that number picks "
        f"a person out with a chance of at most 1 in {k}.",
        not_protected=(
            "An attacker who knows more than the number of ties. The numbers of ties of a person's friends "
            "single most people out, as do a few known people or planted accounts.",
            "Ties. Every true tie is in the release. The added ones can often be told from them, which also "
            "gives back the true numbers of ties.",
        ),
    )
    return Draw(fkda(graph, rng, k=k, wiring=wiring, communities=communities), claim)


def fkda(
    graph: Graph,
    rng: np.random.Generator,
    *,
    k: int,
    wiring: str = "descending",
    communities: Ints | None = None,
) -> Graph:
    """A k-degree-anonymous supergraph. With `communities`, partners in a node's own are tried first."""
    growing = _Supergraph(graph, rng)
    order = np.arange(graph.node_count)
    while True:
        order = order[np.argsort(-growing.degrees[order], kind="stable")]
        group = _next_group(growing.degrees[order], k)
        if group is None:
            return growing.finished()
        start, stop, target = group
        for place in range(start, stop):
            node, later = int(order[place]), order[place + 1 :]
            if communities is not None and growing.degrees[node] < target:
                growing.wire(node, target, later[communities[later] == communities[node]], wiring)
            if not growing.wire(node, target, later, wiring):
                growing.wire_to_anyone(node, target, k)
                break


def _next_group(degrees: Ints, k: int) -> tuple[int, int, int] | None:
    """The places in the descending `degrees` to raise next, and to what. None once they are anonymous."""
    offsets = np.concatenate([[0], np.flatnonzero(degrees[1:] != degrees[:-1]) + 1])
    rare = offsets[np.diff(offsets, append=len(degrees)) < k]
    if len(rare) == 0:
        return None
    start, left = int(rare[0]), len(degrees) - int(rare[0])
    if left < k:
        return start, len(degrees), int(degrees[start - 1])
    return start, len(degrees) if left < 2 * k else start + k, int(degrees[start])


class _Supergraph:
    """A graph and the edges added to it so far."""

    def __init__(self, graph: Graph, rng: np.random.Generator) -> None:
        self.degrees = graph.degrees
        self._graph, self._rng = graph, rng
        self._added: defaultdict[int, list[int]] = defaultdict(list)
        self._sources: list[int] = []
        self._targets: list[int] = []
        self._marks = np.zeros(graph.node_count, np.bool_)  # all false between calls

    def wire(self, node: int, target: int, candidates: Ints, wiring: str) -> bool:
        """Raise `node` towards `target` with partners that are still below it; true if it gets there."""
        window = target
        while self.degrees[node] < target:
            if wiring == "random":
                tried = self._rng.choice(candidates, min(window, len(candidates)), replace=False)
            else:
                tried = (candidates if wiring == "descending" else candidates[::-1])[:window]
            tried = self._strangers(node, tried[self.degrees[tried] < target])
            self._join(node, tried[: target - self.degrees[node]])
            if window >= len(candidates):
                break
            window *= 4
        return bool(self.degrees[node] == target)

    def wire_to_anyone(self, node: int, target: int, k: int) -> None:
        strangers = self._strangers(node, np.arange(len(self.degrees)))
        degrees = self.degrees[strangers]
        sharing = np.bincount(self.degrees, minlength=len(self.degrees) + 1)
        spoils = (sharing[degrees] == k) | (sharing[degrees + 1] == 0)
        self._join(node, strangers[np.lexsort((degrees, spoils))][: target - self.degrees[node]])

    def finished(self) -> Graph:
        sources, targets = self._graph.edges()
        return Graph.from_edges(
            np.concatenate([sources, np.array(self._sources, np.int32)]),
            np.concatenate([targets, np.array(self._targets, np.int32)]),
            self._graph.ids,
        )

    def _strangers(self, node: int, candidates: Ints) -> Ints:
        known = np.concatenate([self._graph.neighbours(node), [node, *self._added[node]]])
        self._marks[known] = True
        strangers = candidates[~self._marks[candidates]]
        self._marks[known] = False
        return strangers

    def _join(self, node: int, partners: Ints) -> None:
        self.degrees[partners] += 1
        self.degrees[node] += len(partners)
        listed = partners.tolist()
        self._sources += [node] * len(listed)
        self._targets += listed
        self._added[node] += listed
        for partner in listed:
            self._added[partner].append(node)
