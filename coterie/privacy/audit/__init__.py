"""What a release keeps of the original, and how many people it gives away. All of it is for the owner only."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from coterie.extras import require
from coterie.graph import Floats, Graph
from coterie.partition import Partition
from coterie.privacy import plan_release
from coterie.privacy.audit import blocks as by_block
from coterie.privacy.audit import fingerprints, utility
from coterie.privacy.audit.planting import planted_shares
from coterie.privacy.audit.propagation import propagated_share
from coterie.privacy.checks import ReleaseFiles
from coterie.privacy.flags import NEARLY_ALL, worded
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

    Each attack is one trial, so in a small graph chance can take it past `bound`.
    A figure is None where it has no meaning, such as a path length without paths.
    """

    utility: dict[str, float | None]
    risk: dict[str, float | None] = field(default_factory=dict)
    baseline: dict[str, float | None] = field(default_factory=dict)
    added_edge_auc: float | None = None  # 0.5 if added edges look like real ones, 1 if they stand out
    histograms: dict[str, tuple[Floats, Floats]] = field(default_factory=dict, repr=False, compare=False)
    ties_recovered: float | None = None  # the share of true ties that an attacker gets back
    ties_by_density: float | None = None  # the share that guessing at random would
    flags: dict[str, str] = field(default_factory=dict)  # warnings, by their keys
    bound: float | None = None  # on any attacker's chance of finding a person, if the method promises one

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "histograms"}

    def to_pandas(self) -> Any:
        """One row a figure."""
        rows = [("utility", name, value, None) for name, value in self.utility.items()]
        risks = [("risk", name, value, self.baseline[name]) for name, value in self.risk.items()]
        added = ("risk", "added_edge_auc", self.added_edge_auc, None)
        ties = ("risk", "ties_recovered", self.ties_recovered, self.ties_by_density)
        return require("pandas").DataFrame(
            [*rows, *risks, ties, added], columns=["kind", "name", "value", "baseline"]
        )


def audit_release(
    original: Graph,
    release: ReleaseFiles,
    rng: np.random.Generator,
    *,
    hops: int | None = None,
    effort: Effort = THOROUGH,
) -> Audit:
    """Compare `release` with `original`, which is in the same numbering. Weights play no part."""
    plan = plan_release(release.certificate["method"], **release.parameters)
    output, flags = release.output, flags_of(original, release)
    original = replace(original, weights=None)
    if isinstance(output, Partition):
        return Audit(utility.of_partition(likeliest_world(original), output.labels, rng), flags=flags)
    hops = hops or plan.options.get("hops") or DEFAULT_HOPS
    if original.probabilities is not None and output.probabilities is None:
        original = replace(original, probabilities=None)  # as the method took it
    overlay = Overlay(original, output)
    worlds = (original, output) if overlay.certain else tuple(map(overlay.graph, overlay.draw(rng)))
    kept, histograms = utility.of_graph(worlds[0], worlds[1], hops, effort.sources, rng)
    affordable = max(QUICK.worlds, 20_000_000 // (len(overlay.sources) + 1))
    figures = {
        "edit_distance": utility.edit_distance(overlay),
        **kept,
        **utility.homophily(original, output),
        "reliability_discrepancy": overlay.reliability_discrepancy(
            effort.pairs, min(effort.worlds, affordable), rng
        ),
    }

    # An attacker takes an uncertain graph's likely edges for true and the others for noise.
    known, seen = likeliest_world(original), likeliest_world(output)
    targets = rng.permutation(original.node_count)[: effort.targets]
    shares: dict[str, tuple[float | None, float | None]] = {
        **fingerprints.matched_shares(known, seen, targets),
        **({} if release.blocks is None else by_block.found_shares(original, output, release.blocks)),
        "planted_subgraph": planted_shares(original, plan, effort.redraws, rng),
        "propagation": (
            propagated_share(known, seen, effort.rounds, rng),
            propagated_share(known, known, effort.rounds, rng),
        ),
    }
    risk, baseline = ({name: pair[side] for name, pair in shares.items()} for side in (0, 1))
    return Audit(
        figures,
        risk,
        baseline,
        fingerprints.added_edge_auc(original, output),
        histograms,
        by_block.ties_recovered(known, seen, release.blocks),
        by_block.ties_by_density(seen),
        flags,
        1 / plan.options["k"] if plan.method == "blocks" else None,
    )


def flags_of(original: Graph, release: ReleaseFiles) -> dict[str, str]:
    """The warnings on a release. `original` is in the same numbering."""
    output, recovered = release.output, None
    groups = output.labels if isinstance(output, Partition) else release.blocks
    if isinstance(output, Graph):
        recovered = by_block.ties_recovered(likeliest_world(original), likeliest_world(output), groups)
    raised = {
        "seeded": release.certificate["randomness"] == "repeatable" and "epsilon" in release.parameters,
        "ties_disclosed": (recovered or 0) >= NEARLY_ALL,
        "one_block": groups is not None and not groups.any(),
    }
    return worded(flag for flag, holds in raised.items() if holds)
