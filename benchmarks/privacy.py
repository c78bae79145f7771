"""Quality, not timed: the risk and utility of releases. Name parts to run only those.

python -m benchmarks.privacy [methods] [blocks] [obfuscate]
"""

import random
import sys

import igraph
import numpy as np

import coterie
from benchmarks.datasets import load_graph
from coterie.analysis.measures.quality import modularity
from coterie.cli.common import print_table
from coterie.privacy import plan_release
from coterie.privacy.release import draw_release
from coterie.privacy.worlds import Overlay

METHODS = (
    ("blocks", {}),
    ("blocks", {"grouping": "random"}),
    ("fkda", {}),
    ("fkda", {"prefer_communities": True}),
    ("obfuscate", {}),
    ("reachability", {}),
    ("random", {}),
    ("top-m", {"epsilon": 4.0}),
    ("top-m", {"epsilon": 8.0}),
)
KEPT = ("clustering", "path_length", "modularity")


def named(method: str, options: dict[str, object]) -> str:
    return " ".join([method, *(f"{name}={value}" for name, value in options.items())])


def methods() -> None:
    graph = load_graph("email-urv")
    rows = []
    for method, options in METHODS:
        release = draw_release(graph, plan_release(method, **options), 1)
        audit = coterie.audit(graph, release, seed=2)
        if not rows:
            kept = (audit.utility[f"{name}_original"] for name in KEPT)
            rows.append(("relabelling", *audit.baseline.values(), None, 0.0, 0.0, *kept))
        changes = (audit.added_edge_auc, audit.utility["edit_distance"], audit.utility["degree_emd"])
        kept = (audit.utility[f"{name}_released"] for name in KEPT)
        rows.append((named(method, options), *audit.risk.values(), *changes, *kept))
    print_table(("email-urv", *audit.risk, "added_edge_auc", "edits", "degree_emd", *KEPT), rows)


def blocks() -> None:
    """Modularity is lost by five partitions from igraph's Leiden, which the release has never seen."""
    for name in ("ego-facebook", "lastfm-asia", "email-enron"):
        graph = load_graph(name)
        random.seed(1)
        peer = igraph.Graph(graph.node_count, np.column_stack(graph.edges()).tolist())
        partitions = [np.array(peer.community_leiden("modularity").membership) for _ in range(5)]
        rows = []
        for method, options in METHODS[:3]:
            release = draw_release(graph, plan_release(method, **options), 1)
            audit = coterie.audit(graph, release, seed=2)
            released = release.output.subgraph(release.positions)
            losses = [modularity(graph, labels) - modularity(released, labels) for labels in partitions]
            if not rows:
                kept = (audit.utility[f"{name}_original"] for name in ("edges", *KEPT))
                rows.append(("relabelling", max(audit.baseline.values()), *kept, None, None, None))
            kept = (audit.utility[f"{name}_released"] for name in ("edges", *KEPT))
            exposed = release.claim.facts.get("share_of_ties_in_almost_full_pairs")
            worst = max(audit.risk.values())
            rows.append((named(method, options), worst, *kept, float(np.mean(losses)), max(losses), exposed))
        print_table((name, "best attack", "edges", *KEPT, "mean loss", "worst loss", "almost full"), rows)


def obfuscate() -> None:
    """Reliability discrepancy for a pair of nodes: the mean of three draws, over 300 worlds and 20,000 pairs."""
    graph = load_graph("krogan-core")
    selections = ("reliability", "blind", "representative")

    def discrepancy(seed: int, **options: object) -> float:
        release = draw_release(graph, plan_release("obfuscate", **options), seed)
        overlay = Overlay(graph, release.output.subgraph(release.positions))
        return overlay.reliability_discrepancy(20_000, 300, np.random.default_rng(0))

    rows = []
    for attacker, k, tolerance in (
        ("expected-degree", 10, 0.01),
        ("expected-degree", 40, 0.01),
        ("expected-degree", 20, 0.003),
        ("distribution", 40, 0.01),
    ):
        level = {"attacker": attacker, "k": k, "tolerance": tolerance}
        means = [
            np.mean([discrepancy(seed, selection=way, **level) for seed in range(3)]) for way in selections
        ]
        rows.append((attacker, k, tolerance, *(f"{mean:.4f}" for mean in means)))
    print_table(("krogan-core", "k", "tolerance", *selections), rows)


if __name__ == "__main__":
    parts = {"methods": methods, "blocks": blocks, "obfuscate": obfuscate}
    for part in sys.argv[1:] or parts:
        parts[part]()
