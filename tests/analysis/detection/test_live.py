import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.live import Crawl
from coterie.analysis.detection import live as live_module
from coterie.analysis.detection.leiden import leiden
from coterie.analysis.detection.live import Event, LivePartition
from coterie.analysis.kernels.samples import planted_graph
from coterie.analysis.measures.quality import modularity
from coterie.known import UNKNOWN_DEGREE, KnownGraph
from tests.analysis.kernels.cases import rng


class Daemon:
    """Keeps only what updates report, as the database does, and checks each against the last."""

    def __init__(self, size=0):
        self.known, self.live, self.stored, self.changed = KnownGraph(), LivePartition(), {}, set()
        self.known.add_accounts([UNKNOWN_DEGREE] * size)
        self.rng = rng()

    def tie(self, pairs):
        for one, other in pairs:
            self.known.add_ties(one, np.array([other], np.int32))
            self.changed |= {one, other}

    def clique(self, accounts):
        self.tie(itertools.combinations(accounts, 2))

    def seal(self, accounts):
        self.known.sealed[list(accounts)] = self.known.sealed.max() + 1
        self.changed |= set(accounts)

    def erase(self, account):
        self.changed |= {account, *self.known.erase(account).tolist()}

    def restart(self):
        labels = [self.stored.get(account, -1) for account in range(self.known.size)]
        self.live = LivePartition(np.array(labels), self.live.next_id)

    def update(self):
        ids_before, first_new = self.ids(), self.live.next_id
        update = self.live.update(self.known, np.array(sorted(self.changed), np.int32), self.rng)
        self.changed = set()
        for account, community in zip(update.accounts.tolist(), update.communities.tolist(), strict=True):
            assert self.stored.get(account, -1) != community
            self.stored[account] = community
        known, labels = self.known, self.live.labels
        assert labels.tolist() == [self.stored.get(account, -1) for account in range(known.size)]
        assert ((labels >= 0) == ((known.counts > 0) | (known.sealed >= 0))[: known.size]).all()
        for seal in range(known.sealed.max(initial=-1) + 1):
            assert len(set(labels[known.sealed[: known.size] == seal])) <= 1
        begun = [event.community for event in update.events if event.kind != "merge"]
        assert begun == sorted(self.ids() - ids_before) == list(range(first_new, self.live.next_id))
        for event in update.events:
            assert event.community in self.ids()
            assert event.other is None if event.kind == "birth" else event.other in ids_before
            assert event.kind != "merge" or event.other not in self.ids()
        return update.events

    def ids(self):
        return set(self.stored.values()) - {-1}


def two_cliques():
    daemon = Daemon(60)
    daemon.clique(range(10))
    daemon.clique(range(10, 16))
    daemon.clique(range(30, 60))  # so that the two are a small part of the whole
    daemon.update()
    return daemon, daemon.stored[0], daemon.stored[10]


def test_an_empty_crawl():
    assert Daemon().update() == Daemon(3).update() == []


def test_a_birth_leaves_other_ids_alone():
    daemon, *_ = two_cliques()
    before = dict(daemon.stored)
    daemon.clique(range(20, 26))
    daemon.tie([(20, 0)])
    assert daemon.update() == [Event("birth", 3)]
    assert daemon.stored == before | dict.fromkeys(range(20, 26), 3)


def test_the_larger_side_of_a_merge_keeps_its_id():
    daemon, larger, smaller = two_cliques()
    daemon.tie((one, other) for one in range(10) for other in range(10, 16) if (one + other) % 3 == 0)
    assert daemon.update() == [Event("merge", larger, smaller)]


def test_the_larger_side_of_a_split_keeps_its_id():
    daemon, larger, _ = two_cliques()
    daemon.tie((bridge, account) for bridge in range(16, 22) for account in range(16))
    daemon.update()
    assert daemon.stored[0] == daemon.stored[10] == larger
    for bridge in range(16, 22):
        daemon.erase(bridge)
    assert daemon.update() == [Event("split", daemon.stored[10], larger)]
    assert (daemon.stored[0], daemon.stored[16]) == (larger, -1)


def test_a_seal_holds_against_modularity():
    daemon, larger, _ = two_cliques()
    daemon.seal([0, 1, 2, 10])
    daemon.update()
    assert daemon.stored[10] == daemon.stored[0] == larger


def test_a_restart_changes_nothing_and_reuses_no_id():
    daemon, *_ = two_cliques()
    before = dict(daemon.stored)
    daemon.restart()
    assert daemon.update() == []
    assert daemon.stored == before
    for account in [account for account, label in before.items() if label == 2]:
        daemon.erase(account)
    daemon.update()
    daemon.restart()
    daemon.clique(range(20, 26))
    assert daemon.update() == [Event("birth", 3)]


def test_catches_up_with_changes_lost_in_a_crash():
    daemon, *_ = two_cliques()
    daemon.clique(range(20, 26))
    daemon.seal([0, 10, 20])
    daemon.erase(1)
    daemon.changed.clear()
    daemon.restart()
    daemon.update()
    assert daemon.stored[0] == daemon.stored[10] == daemon.stored[20]


@given(st.integers(0, 10_000))
def test_any_history_keeps_the_books_straight(seed):
    chance, daemon = rng(seed), Daemon(80)
    edges = list(nx.planted_partition_graph(8, 10, 0.5, 0.03, seed=seed).edges)
    for step in np.array_split(chance.permutation(edges), 15):
        daemon.tie(step.tolist())
        if chance.random() < 0.4:
            open_accounts = np.flatnonzero(daemon.known.sealed[:80] < 0)
            daemon.seal(chance.choice(open_accounts, 4, replace=False).tolist())
        if chance.random() < 0.3:
            daemon.erase(int(chance.integers(80)))
        if chance.random() < 0.2:
            daemon.restart()
        daemon.update()


@pytest.mark.parametrize("updates", [1, 200])
def test_keeps_up_with_starting_over(updates, monkeypatch):
    monkeypatch.setattr(live_module, "REGION_ARCS", 10_000)  # as if the graph were too large for one region
    crawl, live, chance = Crawl.breadth_first(planted_graph(3000, 20_000)), LivePartition(), rng()
    graph = crawl.graph
    for ties in np.geomspace(graph.edge_count, 100, updates).round().astype(int)[::-1]:
        live.update(crawl.known, crawl.grow_to(ties), chance)
    assert modularity(graph, live.labels) > 0.99 * modularity(graph, leiden(graph, chance).labels)
