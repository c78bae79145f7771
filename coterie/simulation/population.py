"""The accounts behind a simulated server: who follows whom, and who cannot be read."""

from __future__ import annotations

from functools import cached_property
from typing import Literal

import numpy as np

from coterie.graph import BIO, Graph, Ints, distinct
from coterie.simulation.scenario import Scenario

OPEN, PRIVATE, GONE, OPTED_OUT = range(4)

Fate = Literal["open", "private", "opted_out", "deactivated", "deleted"]
FATES = {"open": OPEN, "private": PRIVATE, "opted_out": OPTED_OUT, "deactivated": GONE, "deleted": GONE}


class Adjacency:
    """One list of nodes for each node, from sorted `owner << 32 | member` keys."""

    def __init__(self, keys: Ints, size: int) -> None:
        self._starts = np.searchsorted(keys, np.arange(size + 1) << 32)
        self._members = keys.astype(np.int32)
        self.counts: list[int] = np.diff(self._starts).tolist()

    def __getitem__(self, node: int) -> Ints:
        return self._members[self._starts[node] : self._starts[node + 1]]


class Population:
    """Each edge of the graph is a mutual follow. One-way follows join accounts that have no edge."""

    def __init__(self, graph: Graph, scenario: Scenario) -> None:
        self.graph = graph
        self.ids = [str(id_) for id_ in graph.ids]
        self.nodes = {id_: node for node, id_ in enumerate(self.ids)}
        random = np.random.default_rng(scenario.seed)
        bounds = np.cumsum([scenario.private, scenario.gone, scenario.opted_out])
        kinds = np.searchsorted(bounds, random.random(graph.node_count), side="right")
        self.states = bytearray(np.array([PRIVATE, GONE, OPTED_OUT, OPEN], np.uint8)[kinds].tobytes())
        self.one_way = _one_way_follows(graph, round(scenario.one_way * graph.edge_count), random)
        self.bios = graph.attributes.get(BIO)
        self.fates: dict[int, Fate] = {}  # of the accounts that have changed since the start

    def set_fate(self, node: int, fate: Fate) -> None:
        self.states[node], self.fates[node] = FATES[fate], fate
        if fate == "deleted":
            follows = self.follows()
            self.set_follows(follows[(follows >> 32 != node) & (follows & 0xFFFFFFFF != node)])

    def follows(self) -> Ints:
        """Every follow, as `follower << 32 | followed`."""
        fans, idols = self.one_way
        return np.concatenate([_edge_keys(self.graph), fans << 32 | idols])

    def set_follows(self, keys: Ints) -> None:
        keys = distinct(keys)
        fans, idols = keys >> 32, keys & 0xFFFFFFFF
        returned = np.isin(idols << 32 | fans, keys, assume_unique=True)
        self.graph = Graph.from_edges(fans[returned], idols[returned], self.graph.ids)
        self.one_way = fans[~returned], idols[~returned]
        for cached in ("following", "followers"):
            vars(self).pop(cached, None)

    def set_graph(self, graph: Graph) -> None:
        """Other ties among the same nodes. The one-way follows stay."""
        fans, idols = self.one_way
        self.set_follows(np.concatenate([_edge_keys(graph), fans << 32 | idols]))

    def with_state(self, state: int) -> set[str]:
        return {id_ for id_, own in zip(self.ids, self.states, strict=True) if own == state}

    @cached_property
    def following(self) -> Adjacency:
        return self._lists(*self.one_way)

    @cached_property
    def followers(self) -> Adjacency:
        return self._lists(*reversed(self.one_way))

    def _lists(self, owners: Ints, members: Ints) -> Adjacency:
        keys = np.concatenate([_edge_keys(self.graph), owners << 32 | members])
        return Adjacency(np.sort(keys), self.graph.node_count)


def _edge_keys(graph: Graph) -> Ints:
    keys: Ints = np.repeat(np.arange(graph.node_count), graph.degrees) << 32 | graph.indices
    return keys


def _one_way_follows(graph: Graph, count: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    """About `count` follows: half of anybody, half of accounts drawn by squared degree (celebrities)."""
    if not count:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    fame = graph.degrees.astype(float) ** 2
    fans = random.integers(graph.node_count, size=count)
    idols = random.choice(graph.node_count, size=count, p=(fame / fame.sum() + 1 / graph.node_count) / 2)
    keys = distinct(fans << 32 | idols)
    reverse = (keys & 0xFFFFFFFF) << 32 | keys >> 32
    keys = keys[~np.isin(keys, np.concatenate([_edge_keys(graph), reverse]))]
    return keys >> 32, keys & 0xFFFFFFFF
