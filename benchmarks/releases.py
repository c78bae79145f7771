"""What `blocks`, `private-blocks` and attributes keep and give away. Name parts to run only those.

python -m benchmarks.releases [communities] [whole] [private] [attributes] [speed]

Utility is measured by igraph, and only `speed` is timed.
"""

import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import igraph
import numpy as np

import coterie
from benchmarks.datasets import load_graph, load_labels
from coterie.cli.common import print_table
from coterie.graph import Graph
from coterie.privacy import plan_release
from coterie.privacy.audit import QUICK, audit_release
from coterie.privacy.certificate import as_files
from coterie.privacy.release import Release, draw_release
from coterie.storage.database import reading
from coterie.storage.jobs import community_graph

K = 10
CRAWLED = ("ego-facebook", "lastfm-asia", "email-urv", "football")
WHOLE = ("ego-facebook", "lastfm-asia", "email-enron")
TUNED_ON, HELD_OUT = ("ego-facebook",), ("lastfm-asia", "twitter-politicsuk", "ca-astroph")
KEEPS = ("counts", "clustering")


def peer(graph: Graph) -> igraph.Graph:
    return igraph.Graph(graph.node_count, np.column_stack(graph.edges()).tolist())


def under_true_ids(release: Release) -> igraph.Graph:
    assert isinstance(release.output, Graph)
    return peer(release.output.subgraph(release.positions))


def shape(graph: igraph.Graph) -> np.ndarray:
    """Triangles, mean clustering and the spread of degrees."""
    triangles = len(graph.list_triangles())
    return np.array([triangles, graph.transitivity_avglocal_undirected("zero"), np.std(graph.degree())])


def leiden(graph: igraph.Graph, seed: int) -> list[int]:
    random.seed(seed)
    return list(graph.community_leiden("modularity").membership)


def modularity_lost(graph: Graph, release: Release) -> list[float]:
    """By five partitions that the release has never seen."""
    true, shown = peer(graph), under_true_ids(release)
    partitions = [leiden(true, seed) for seed in range(5)]
    return [true.modularity(labels) - shown.modularity(labels) for labels in partitions]


def trial(graph: Graph, keep: str, seed: int) -> tuple[Release, np.ndarray, coterie.Audit]:
    """A release, its `shape` over the true one, and its audit."""
    release = draw_release(graph, plan_release("blocks", k=K, keep=keep), seed)
    true, shown = shape(peer(graph)), shape(under_true_ids(release))
    ratios = np.divide(shown, true, out=1.0 + shown, where=true > 0)
    audit = audit_release(
        release.aligned(graph), as_files(release), np.random.default_rng(seed), effort=QUICK
    )
    return release, ratios, audit


def released_by_the_daemon(name: str) -> list[Graph]:
    """The communities that a default crawl of the whole graph releases."""
    graph = load_graph(name)
    with tempfile.TemporaryDirectory() as scratch:
        db = Path(scratch, "crawl.db")
        status = coterie.run(graph, db=db, start=str(graph.ids[0]))
        with reading(db) as database:
            return [community_graph(database, row["community"] or 0)[1] for row in status["releases"]]


def communities() -> None:
    crawls = {name: released_by_the_daemon(name) for name in CRAWLED}
    rows, attacks = [], []
    for keep in KEEPS:
        trials = {
            name: [trial(graph, keep, seed) for seed, graph in enumerate(graphs)]
            for name, graphs in crawls.items()
        }
        trials["all"] = [one for group in trials.values() for one in group]
        for name, group in trials.items():
            if not group:
                continue
            ratios, audits = np.array([one[1] for one in group]), [one[2] for one in group]
            close = int((np.abs(ratios[:, :2] - 1) <= 0.05).all(axis=1).sum())
            ties = np.mean(
                [(audit.ties_recovered or 0, audit.ties_by_density or 0) for audit in audits], axis=0
            )
            flagged = (
                sum(flag in audit.flags for audit in audits) for flag in ("ties_disclosed", "one_block")
            )
            rows.append((name, keep, len(group), close, *np.median(ratios, axis=0), *ties, *flagged))
        sizes = [len(one[0].accounts) for one in trials["all"]]
        for attack in audits[0].risk:
            found = np.array([audit.risk[attack] or 0 for audit in audits])
            attacks.append(
                (attack, keep, np.average(found, weights=sizes), found.mean(), int((found > 1 / K).sum()))
            )
    kept = ("within 5%", "triangles", "clustering", "degree SD", "ties recovered", "by density")
    print_table(("crawl", "keep", "releases", *kept, "ties disclosed", "one block"), rows)
    print_table(("attack", "keep", "people found", "mean of releases", "trials over 1 in k"), attacks)


def whole() -> None:
    rows = []
    for name in WHOLE:
        for keep in KEEPS:
            release, ratios, audit = trial(load_graph(name), keep, 1)
            lost = modularity_lost(load_graph(name), release)
            best = max(share or 0 for share in audit.risk.values())
            rows.append((name, keep, *ratios, float(np.mean(lost)), max(lost), best, audit.ties_recovered))
    lost_columns = ("modularity lost", "at worst")
    print_table(
        (
            "graph",
            "keep",
            "triangles",
            "clustering",
            "degree SD",
            *lost_columns,
            "best attack",
            "ties recovered",
        ),
        rows,
    )


def private() -> None:
    """Means of five draws: the NMI of Leiden on the release with Leiden on the truth, and the degrees' correlation."""
    rows, epsilons = [], (0.5, 1.0, 2.0, 3.5)
    for name in (*TUNED_ON, *HELD_OUT):
        graph = load_graph(name)
        true = leiden(peer(graph), 0)
        for method in ("private-blocks", "top-m"):
            cells = []
            for epsilon in epsilons:
                plan = plan_release(method, epsilon=epsilon)
                shown = [under_true_ids(draw_release(graph, plan, seed)) for seed in range(5)]
                nmi = np.mean([igraph.compare_communities(true, leiden(one, 0), "nmi") for one in shown])
                degrees = np.mean([np.corrcoef(graph.degrees, one.degree())[0, 1] for one in shown])
                cells.append(f"{nmi:.2f} / {degrees:.2f}")
            rows.append((name, method, *cells))
    print_table(("graph", "method", *(f"epsilon {epsilon:g}" for epsilon in epsilons)), rows)


def attributes() -> None:
    rows = []
    for name in ("lastfm-asia", "email-eu-core", "polblogs"):
        labels = load_labels(name)
        graph = load_graph(name).with_attributes({"label": labels.tolist()})
        release = coterie.anonymize(graph, attributes="label", seed=1)
        assert isinstance(release.output, Graph) and release.blocks is not None
        values = release.output.attributes["label"]
        shown = [node for node, value in enumerate(values) if value is not None]
        before = peer(graph).assortativity_nominal(labels.tolist(), directed=False)
        after = peer(release.output.subgraph(shown)).assortativity_nominal(
            [int(values[node]) for node in shown], directed=False
        )
        kinds = Counter(block for block, _ in set(zip(release.blocks.tolist(), values, strict=True)))
        found = coterie.audit(graph, release, seed=1).risk["block_and_attributes"]
        crowd, lost = int(np.bincount(release.blocks).min()), float(np.mean(modularity_lost(graph, release)))
        rows.append((name, before, after, crowd, min(kinds.values()), len(values) - len(shown), found, lost))
    header = (
        "assortativity",
        "released",
        "smallest crowd",
        "fewest values",
        "blank",
        "found",
        "modularity lost",
    )
    print_table(("graph", *header), rows)


def speed() -> None:
    """Seconds for one draw: the lesser of two."""

    def seconds(graph: Graph, keep: str) -> float:
        times = []
        for seed in range(2):
            began = time.perf_counter()
            draw_release(graph, plan_release("blocks", keep=keep), seed)
            times.append(time.perf_counter() - began)
        return min(times)

    random.seed(1)
    graphs = {name: load_graph(name) for name in WHOLE}
    for nodes in (3_000, 30_000):  # a ring of neighbourhoods, whose clustering does not fall as it grows
        ring = np.array(igraph.Graph.Watts_Strogatz(1, nodes, 10, 0.05).get_edgelist())
        graphs[f"small world of {nodes:,}"] = Graph.from_edges(ring[:, 0], ring[:, 1], range(nodes))
    for nodes in (3_000, 30_000):
        graphs[f"planted of {nodes:,}"] = coterie.generate(nodes=nodes, seed=1)[0]
    rows = []
    for name, graph in graphs.items():
        counts, clustering = (seconds(graph, keep) for keep in KEEPS)
        rows.append((name, graph.edge_count, counts, clustering, clustering / counts))
    print_table(("graph", "edges", "counts", "clustering", "ratio"), rows)
    for small, large in (rows[-4:-2], rows[-2:]):
        print(f"The {large[0]} takes {large[3] / small[3]:.1f} times as long as the {small[0]}.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (communities, whole, private, attributes, speed)}
    for part in sys.argv[1:] or parts:
        parts[part]()
