"""Drives a planner by hand over a graph whose node numbers are its account numbers."""

import numpy as np

from coterie.crawler.planner import Planner
from coterie.known import KnownGraph, State, TieLists


class Driver:
    def __init__(self, graph, strategy="focus", starts=(0,), **options):
        self.graph, self.strategy, self.starts = graph, strategy, list(starts)
        self.known = KnownGraph()
        self.planner = Planner(self.known, strategy, **options)
        self.known.add_accounts(graph.degrees)
        self.order, self.seals, self.unreadable = [], [], {}
        for start in starts:
            self.planner.add_start(start)

    def fetch(self, account):
        if account not in self.unreadable:
            self.planner.add_page(account, self.graph.neighbours(account))
        self.planner.finish(account, self.unreadable.get(account, State.FETCHED))
        self.order.append(account)
        if self.planner.seal_due:
            self.seals += self.planner.seal()

    def run(self, until=lambda: False):
        while not until() and (account := self.planner.take()) is not None:
            self.fetch(account)
        if not self.planner.waiting:
            self.seals += self.planner.settle()
        return self

    def restart(self):
        """Rebuild the planner from what a database holds."""
        known, size = self.known, self.known.size
        sources, targets = known.subgraph(np.arange(size)).edges()
        ties = TieLists(sources, np.ones_like(sources), targets)
        self.known = KnownGraph.restored(
            [ties], known.states[:size], known.degrees[:size], known.sealed[:size]
        )
        wider = sorted(
            ((seal.community, seal.level, seal.members) for seal in self.seals if seal.level),
            key=lambda row: row[1],
        )
        self.planner = Planner(
            self.known,
            self.strategy,
            starts=self.starts,
            order=np.array(self.order),
            wider=wider,
            first_community=len(self.seals),
        )

    def levels(self, account):
        return [set(seal.members.tolist()) for seal in self.seals if account in seal.members]

    def sealed_sets(self):
        return [set(seal.members.tolist()) for seal in self.seals]
