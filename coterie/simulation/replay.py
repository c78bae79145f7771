"""Runs the daemon's planner against a graph in memory."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from coterie.crawler.planner import Planner, Seal
from coterie.crawler.sealing import DEFAULT_MIN_SIZE, DEFAULT_RESOLUTION
from coterie.crawler.strategies import Strategy
from coterie.errors import CoterieError
from coterie.graph import Graph, Ints
from coterie.known import UNKNOWN_DEGREE, KnownGraph, State

LOOKUP_BATCH = 25  # as on Bluesky


@dataclass(frozen=True)
class Conditions:
    """How the simulated source behaves, and how the planner is set."""

    concurrency: int = 1  # accounts in flight; they land in the order taken
    degree_noise: float = 0.0  # each degree is overstated by a random share of up to this
    private: float = 0.0  # the share of accounts whose friends cannot be read
    hide_degrees: bool = False  # degrees must be looked up
    min_size: int = DEFAULT_MIN_SIZE
    resolution: float = DEFAULT_RESOLUTION

    def __post_init__(self) -> None:
        if self.concurrency < 1:
            raise CoterieError("--concurrency must be at least 1.")
        if not 0 <= self.degree_noise <= 100:
            raise CoterieError("--degree-noise must be from 0 to 100; 0.1 overstates by up to a tenth.")
        if not 0 <= self.private <= 1:
            raise CoterieError("--private is a share of the accounts, from 0 to 1.")


@dataclass(frozen=True, eq=False)
class ReplayedCrawl:
    """What one replay did, in the node numbers of the graph."""

    order: Ints
    sealed: list[Ints]  # the members of each sealed community, of any level
    sealed_at: list[int]  # accounts fetched by then
    settled: int  # how many of the last communities were sealed only once the frontier was empty
    lookups: int  # requests for hidden degrees
    levels: list[int]  # of each sealed community


def crawl(
    graph: Graph,
    start: int,
    strategy: str | Strategy,
    budget: int,
    conditions: Conditions,
    rng: np.random.Generator,
    *,
    pause: int | None = None,
    until_sealed: bool = False,
) -> ReplayedCrawl:
    """Fetch up to `budget` accounts from `start`, which is never private.

    Like the daemon, it looks for seals once more when it stops, and after `pause` accounts as if it stopped.
    """
    source = _Source(graph, conditions, rng)
    source.private[start] = False
    planner = Planner(source.known, strategy, min_size=conditions.min_size, resolution=conditions.resolution)
    planner.add_start(int(source.accounts(np.array([start]))[0]))
    order: list[int] = []
    seals: list[tuple[Seal, int]] = []
    in_flight: deque[int] = deque()
    while not (until_sealed and planner.start_resolved(0)):
        while len(in_flight) < min(conditions.concurrency, budget - len(order)):
            if conditions.hide_degrees:
                source.look_up(planner)
            if (account := planner.take()) is None:
                break
            in_flight.append(account)
        if not in_flight:
            break
        order.append(in_flight.popleft())
        source.fetch(order[-1], planner)
        stopping = len(order) in (budget, pause)
        if planner.seal_due or stopping:
            seals += [(seal, len(order)) for seal in planner.seal(stopping=stopping)]
    settled = [] if planner.waiting or in_flight else planner.settle()
    seals += [(seal, len(order)) for seal in settled]
    return ReplayedCrawl(
        source.nodes[order],
        [source.nodes[seal.members] for seal, _ in seals],
        [moment for _, moment in seals],
        len(settled),
        source.lookups,
        [seal.level for seal, _ in seals],
    )


class _Source:
    """Numbers nodes in the order seen, as the engine does, so that the planner learns nothing else."""

    def __init__(self, graph: Graph, conditions: Conditions, rng: np.random.Generator) -> None:
        size = graph.node_count
        self.known = KnownGraph()
        self.nodes = np.zeros(size, np.int32)
        self.private = rng.random(size) < conditions.private
        self.lookups = 0
        self._graph = graph
        self._numbers = np.full(size, -1, np.int32)
        self._stated = np.rint(graph.degrees * (1 + conditions.degree_noise * rng.random(size))).astype(int)
        self._listed = np.full(size, UNKNOWN_DEGREE) if conditions.hide_degrees else self._stated
        # Files often list a community's nodes together, and ties are broken by the order seen.
        self._ranks = rng.permutation(size)

    def accounts(self, nodes: Ints) -> Ints:
        new = nodes[self._numbers[nodes] < 0]
        if len(new):
            new = new[self._ranks[new].argsort()]
            first = self.known.add_accounts(self._listed[new])
            self._numbers[new] = np.arange(first, self.known.size)
            self.nodes[first : self.known.size] = new
        return self._numbers[nodes]

    def fetch(self, account: int, planner: Planner) -> None:
        node = self.nodes.item(account)
        if self.private[node]:
            planner.finish(account, State.PRIVATE)
        else:
            planner.add_page(account, self.accounts(self._graph.neighbours(node)))
            planner.finish(account, State.FETCHED)

    def look_up(self, planner: Planner) -> None:
        if accounts := planner.upcoming(LOOKUP_BATCH):
            self.lookups += 1
            for account in accounts:
                planner.set_degree(account, int(self._stated[self.nodes[account]]))
