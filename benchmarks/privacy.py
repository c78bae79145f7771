"""Quality, not timed: the risk and utility of releases. Name parts to run only those.

python -m benchmarks.privacy [methods] [obfuscate]
"""

import sys

import numpy as np

import coterie
from benchmarks.datasets import load_graph
from coterie.cli.common import print_table
from coterie.privacy import plan_release
from coterie.privacy.release import draw_release
from coterie.privacy.worlds import Overlay

METHODS = (
    ("blocks", {}),
    ("blocks", {"keep": "counts"}),
    ("blocks", {"keep": "counts", "grouping": "random"}),
    ("fkda", {}),
    ("fkda", {"prefer_communities": True}),
    ("obfuscate", {}),
    ("reachability", {}),
    ("random", {}),
    ("private-blocks", {"epsilon": 1.0}),
    ("private-blocks", {"epsilon": 4.0}),
    ("top-m", {"epsilon": 4.0}),
    ("top-m", {"epsilon": 8.0}),
)
ATTACKS = (
    "block",
    "block_and_degree",
    "degree",
    "neighbour_degrees",
    "ego_network",
    "planted_subgraph",
    "propagation",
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
            rows.append(("relabelling", *map(audit.baseline.get, ATTACKS), 1.0, None, 0.0, 0.0, *kept))
        changes = (audit.added_edge_auc, audit.utility["edit_distance"], audit.utility["degree_emd"])
        kept = (audit.utility[f"{name}_released"] for name in KEPT)
        rows.append(
            (named(method, options), *map(audit.risk.get, ATTACKS), audit.ties_recovered, *changes, *kept)
        )
    print_table(
        ("email-urv", *ATTACKS, "ties_recovered", "added_edge_auc", "edits", "degree_emd", *KEPT), rows
    )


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
    parts = {"methods": methods, "obfuscate": obfuscate}
    for part in sys.argv[1:] or parts:
        parts[part]()
