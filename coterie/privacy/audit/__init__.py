"""What a release keeps of the original, and how many people it gives away. All of it is for the owner only."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coterie.extras import require
from coterie.graph import Floats, Graph
from coterie.partition import Partition
from coterie.privacy import ReleasePlan
from coterie.privacy.audit import fingerprints, utility
from coterie.privacy.audit.planting import planted_shares
from coterie.privacy.audit.propagation import propagated_share
from coterie.privacy.worlds import Overlay, likeliest_world

DEFAULT_HOPS = 2


@dataclass(frozen=True)
class Effort:
    """Limits on sampling, which keep an audit near linear. A smaller graph is measured in full."""

    sources: int  # of shortest paths
    targets: int  # of the attacks on one person at a time
    pairs: int  # whose reliability is compared
    worlds: int  # of an uncertain graph
    redraws: int  # of the release, with accounts planted
    rounds: int  # of propagation


THOROUGH = Effort(sources=512, targets=50_000, pairs=100_000, worlds=1000, redraws=4, rounds=20)
QUICK = Effort(sources=100, targets=2000, pairs=10_000, worlds=50, redraws=1, rounds=8)


@dataclass(frozen=True)
class Audit:
    """`risk` is the share of people that each attack re-identifies; `baseline`, the same after mere renaming.

    A figure is None where it has no meaning, such as a path length without paths.
    """

    utility: dict[str, float | None]
    risk: dict[str, float | None] = field(default_factory=dict)
    baseline: dict[str, float | None] = field(default_factory=dict)
    added_edge_auc: float | None = None  # 0.5 if added edges look like real ones, 1 if they stand out
    histograms: dict[str, tuple[Floats, Floats]] = field(default_factory=dict, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("utility", "risk", "baseline", "added_edge_auc")}

    def to_pandas(self) -> Any:
        """One row a figure."""
        rows = [("utility", name, value, None) for name, value in self.utility.items()]
        risks = [("risk", name, value, self.baseline[name]) for name, value in self.risk.items()]
        added = ("risk", "added_edge_auc", self.added_edge_auc, None)
        return require("pandas").DataFrame(
            [*rows, *risks, added], columns=["kind", "name", "value", "baseline"]
        )


def audit_release(
    original: Graph,
    output: Graph | Partition,
    plan: ReleasePlan,
    rng: np.random.Generator,
    *,
    hops: int | None = None,
    effort: Effort = THOROUGH,
) -> Audit:
    """Compare `output` with `original`, which is in the same numbering. Weights play no part."""
    original = Graph(original.indptr, original.indices, original.ids, probabilities=original.probabilities)
    if isinstance(output, Partition):
        return Audit(utility.of_partition(likeliest_world(original), output.labels, rng))
    hops = hops or plan.options.get("hops") or DEFAULT_HOPS
    if original.probabilities is not None and output.probabilities is None:
        original = Graph(original.indptr, original.indices, original.ids)  # as the method took it
    overlay = Overlay(original, output)
    worlds = (original, output) if overlay.certain else tuple(map(overlay.graph, overlay.draw(rng)))
    kept, histograms = utility.of_graph(worlds[0], worlds[1], hops, effort.sources, rng)
    affordable = max(QUICK.worlds, 20_000_000 // (len(overlay.sources) + 1))
    figures = {
        "edit_distance": utility.edit_distance(overlay),
        **kept,
        "reliability_discrepancy": overlay.reliability_discrepancy(
            effort.pairs, min(effort.worlds, affordable), rng
        ),
    }

    # An attacker takes an uncertain graph's likely edges for true and the others for noise.
    known, seen = likeliest_world(original), likeliest_world(output)
    targets = rng.permutation(original.node_count)[: effort.targets]
    shares: dict[str, tuple[float | None, float | None]] = {
        **fingerprints.matched_shares(known, seen, targets),
        "planted_subgraph": planted_shares(original, plan, effort.redraws, rng),
        "propagation": (
            propagated_share(known, seen, effort.rounds, rng),
            propagated_share(known, known, effort.rounds, rng),
        ),
    }
    risk, baseline = ({name: pair[side] for name, pair in shares.items()} for side in (0, 1))
    return Audit(figures, risk, baseline, fingerprints.added_edge_auc(original, output), histograms)
