"""Scores a replayed crawl against the true communities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from coterie.graph import Floats, Graph, Ints
from coterie.partition import Partition
from coterie.simulation.replay import ReplayedCrawl


class Truth:
    """True communities, which may overlap and need not cover the graph."""

    def __init__(self, partition: Partition) -> None:
        self.node_count = len(partition.ids)
        self.nodes, communities = partition.memberships()
        self.communities = np.unique(communities, return_inverse=True)[1]
        self.sizes = np.bincount(self.communities)
        self._bounds = np.searchsorted(self.nodes, np.arange(self.node_count + 1))

    def of(self, nodes: Ints) -> Ints:
        """The community of every membership that `nodes` hold."""
        firsts, counts = self._bounds[nodes], self._bounds[nodes + 1] - self._bounds[nodes]
        rows = np.repeat(firsts - counts.cumsum() + counts, counts) + np.arange(counts.sum())
        return np.asarray(self.communities[rows])

    def match(self, members: Ints) -> tuple[float, float]:
        """The best F1 of `members` against any true community, and the largest share that one holds."""
        communities, common = np.unique(self.of(members), return_counts=True)
        f1 = 2 * common / (len(members) + self.sizes[communities])
        return float(f1.max(initial=0)), float(common.max(initial=0) / len(members))

    def match_own(self, members: Ints, node: int) -> float:
        """The best F1 of `members` against a true community of `node`."""
        own = self.of(np.array([node]))
        common = np.bincount(self.of(members), minlength=len(self.sizes))[own]
        return float((2 * common / (len(members) + self.sizes[own])).max(initial=0))

    def completions(self, order: Ints) -> Floats:
        """How many accounts were fetched when each community became complete; infinite if it never did."""
        moments = np.full(self.node_count, np.inf)
        moments[order] = np.arange(1, len(order) + 1)
        complete = np.zeros(len(self.sizes))
        np.maximum.at(complete, self.communities, moments[self.nodes])
        return complete


@dataclass(frozen=True, eq=False)
class Scores:
    """One strategy's scores, as means over the starts."""

    fetched: float  # accounts fetched when the next seven figures were taken
    whole_share: float  # the share of them whose true community was complete
    sealed: float  # communities of level 0
    share: float  # the share of them that were sealed, at any level
    f1: float  # the mean over sealed accounts, each at the level that best matches a true community; or 0
    purity: float  # of level 0, weighted by size
    start_levels: float  # the sealed communities that hold the start
    start_f1: float  # of the best of those against the start's own true community; 0 if there is none
    f: Floats  # f[x - 1]: accounts fetched when x communities were complete, over the size of those
    whole_share_curve: Floats  # at each checkpoint
    share_curve: Floats


def score_crawl(crawl: ReplayedCrawl, truth: Truth, moment: int, checkpoints: Ints) -> Scores:
    """The scores after `moment` accounts. A crawl that ended before then keeps its last ones."""
    complete = truth.completions(crawl.order)
    ranked = np.argsort(complete, kind="stable")[: np.isfinite(complete).sum()]
    whole_at = np.full(truth.node_count, np.inf)
    np.minimum.at(whole_at, truth.nodes, complete[truth.communities])
    fetched = np.minimum([moment, *checkpoints], len(crawl.order))
    whole_shares = np.searchsorted(np.sort(whole_at[crawl.order]), fetched, "right") / fetched
    sealed_at, best = np.full(truth.node_count, np.inf), np.zeros(truth.node_count)
    purities, sizes, own = [], [], []
    for members, then, level in zip(crawl.sealed, crawl.sealed_at, crawl.levels, strict=True):
        sealed_at[members] = np.minimum(sealed_at[members], then)
        if then <= moment:
            f1, purity = truth.match(members)
            best[members] = np.maximum(best[members], f1)
            if not level:
                purities.append(purity)
                sizes.append(len(members))
            if crawl.order[0] in members:
                own.append(truth.match_own(members, crawl.order[0]))
    shares = np.searchsorted(np.sort(sealed_at[crawl.order]), fetched, "right") / fetched
    return Scores(
        fetched=float(fetched[0]),
        whole_share=float(whole_shares[0]),
        sealed=len(sizes),
        share=float(shares[0]),
        f1=float(best[sealed_at <= moment].mean()) if sizes else 0.0,
        purity=float(np.average(purities, weights=sizes)) if sizes else 0.0,
        start_levels=len(own),
        start_f1=max(own, default=0.0),
        f=complete[ranked] / truth.sizes[ranked].cumsum(),
        whole_share_curve=whole_shares[1:],
        share_curve=shares[1:],
    )


def mean_scores(runs: Sequence[Scores]) -> Scores:
    """f(x) is kept for each x that every start reached, since a mean over the luckier ones would flatter."""
    reached = min(len(run.f) for run in runs)
    columns = {field.name: [getattr(run, field.name) for run in runs] for field in fields(Scores)}
    columns["f"] = [f[:reached] for f in columns["f"]]
    return Scores(**{name: np.mean(values, axis=0) for name, values in columns.items()})


def customary_budget(node_count: int) -> int:
    """A quarter of the network, or half of one under 1,500 nodes."""
    return max(1, node_count // (2 if node_count < 1500 else 4))


def random_starts(graph: Graph, count: int, rng: np.random.Generator) -> Ints:
    """Distinct nodes of the largest component, since a crawl never leaves the one it starts in."""
    from scipy.sparse.csgraph import connected_components

    components = connected_components(graph.to_scipy(), directed=False)[1]
    return rng.permutation(np.flatnonzero(components == np.bincount(components).argmax()))[:count]
