"""Similar Reachability Graphs (Song 2014, 3.2): swap true edges for false ones, and keep who can reach whom.

The paper tries every set of one deletion and one addition, then of two of each, and so on. We search the same
sets, but delete first and then try only edits that mend a pair which the edits so far have broken. The search
is random and of bounded width, so like the paper's it can miss a graph that exists.
"""

import math
from collections.abc import Iterator

import numpy as np

from coterie.errors import CoterieError
from coterie.graph import Graph, Ints
from coterie.privacy.reachability_distances import Distances
from coterie.privacy.reachability_random import NO_ANONYMITY, swap_count, swap_facts
from coterie.privacy.release import Claim, Draw

MOST_NODES = 5000
# How many edits are tried at each step of a move that swaps one edge, two, or three.
WIDTHS = (32, 6, 3)
CANDIDATES_AT_ONCE = 512


def draw(graph: Graph, rng: np.random.Generator, *, hops: int, distortion: float, requirement: str) -> Draw:
    if graph.node_count > MOST_NODES:
        raise CoterieError(
            f"reachability keeps a table of all pairs, for up to {MOST_NODES:,} nodes, and this graph has "
            f"{graph.node_count:,}. Cut out one neighbourhood with --around ACCOUNT."
        )
    wanted = swap_count(graph, distortion)
    near = hops if requirement == "strict" else hops - 1
    search = Search(graph, Distances(graph, hops, near, 2 * len(WIDTHS)), rng)
    swapped = search.run(wanted)
    if swapped < wanted:
        reached = math.floor(2000 * swapped / graph.edge_count) / 1000
        relax = "use --requirement relaxed" if requirement == "strict" else "change --hops"
        raise CoterieError(
            f"The search reached a distortion of {reached:g}, not {distortion:g}: no further swap that it "
            f"tried keeps reachability. Lower --distortion, or {relax}."
        )
    sources, targets = np.nonzero(search.distances.table == 1)
    output = Graph.from_edges(sources, targets, graph.ids)
    facts, sentence = swap_facts(graph, swapped)
    claim = Claim(
        "Looks for an exact pattern of ties that they know or planted, or takes one released tie for true.",
        f"{sentence} Two people at distance {near} or less in the true graph are at {hops} or less in the "
        "release, and the other way round. This promises usefulness, and gives no bound on risk.",
        (
            *NO_ANONYMITY,
            f"Who is within {hops} hops of whom. That is released on purpose.",
            "Ties that reachability needs, such as a person's only tie. They are seldom or never swapped.",
        ),
        facts,
    )
    return Draw(output, claim)


class Search:
    def __init__(self, graph: Graph, distances: Distances, rng: np.random.Generator) -> None:
        self.distances = distances
        self._rng = rng
        self._true_edges = rng.permutation(np.column_stack(graph.edges()))
        # The false edges, the shortest first: those change other distances least, and look most like true ones.
        upper = np.triu(distances.true)
        lengths = range(2, distances.hops + 1)
        cells = np.concatenate([rng.permutation(np.flatnonzero(upper == length)) for length in lengths])
        self._false_edges = np.column_stack(np.divmod(cells, graph.node_count)).astype(np.int32)
        self._cursor = 0
        self._swaps = 0

    def run(self, wanted: int) -> int:
        """Swap at least `wanted` edges if possible, and return how many were swapped."""
        swapped, size = 0, 1
        while size <= len(WIDTHS):
            before = swapped
            for first, second in self._remaining().tolist():
                if self.distances.table[first, second] == 1 and self._attempt(first, second, 1, 0, size):
                    self.distances.commit()
                    swapped += self._swaps
                    if swapped >= wanted:
                        return swapped
            size = 1 if swapped > before else size + 1
        return swapped

    def _attempt(self, first: int, second: int, deleted: int, added: int, size: int) -> bool:
        """Make an edit, then others until the move is valid, with at most `size` of each kind. Or undo it."""
        mark = self.distances.logged
        self.distances.toggle(first, second)
        broken = self.distances.broken_pair()
        if broken is None and deleted == added:
            self._swaps = added
            return True
        adding = added < deleted if broken is None else self.distances.table[broken] > self.distances.hops
        if (added if adding else deleted) < size:
            for edge in self._edits(broken, adding, added + 1 == size, WIDTHS[size - 1]):
                if self._attempt(edge[0], edge[1], deleted + (not adding), added + bool(adding), size):
                    return True
        self.distances.undo(mark)
        return False

    def _edits(
        self, broken: tuple[int, int] | None, adding: bool, last: bool, width: int
    ) -> Iterator[list[int]]:
        if broken is None and adding:
            yield from self._harmless_addition()
            return
        if broken is None:
            edges = self._remaining()
        elif adding:
            edges = self.distances.bridges(*broken, last=last)
        else:
            edges = self.distances.shortcuts(*broken)
        if len(edges):
            yield from edges[self._rng.permutation(len(edges))[:width]].tolist()

    def _harmless_addition(self) -> Iterator[list[int]]:
        """Each call reads on from where the last one stopped, and starts again at the end."""
        unread = min(CANDIDATES_AT_ONCE, len(self._false_edges))
        while unread > 0:
            candidates = self._false_edges[self._cursor : self._cursor + unread]
            found = self.distances.first_harmless(candidates)
            self._cursor = (self._cursor + (len(candidates) if found < 0 else found + 1)) % len(
                self._false_edges
            )
            unread -= len(candidates)
            if found >= 0:
                yield candidates[found].tolist()
                return

    def _remaining(self) -> Ints:
        present = self.distances.table[self._true_edges[:, 0], self._true_edges[:, 1]] == 1
        return np.compress(present, self._true_edges, axis=0)
