"""`show`'s centralities beside igraph's, its speed on a large community, and how often its labels are right."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import igraph
import numpy as np
import psutil

import coterie
from benchmarks.datasets import load_graph
from coterie.analysis.measures import centrality
from coterie.graph import BIO, Floats, Graph, Ints
from coterie.simulation.vocabularies import vocabulary, with_bios
from coterie.storage.database import transaction, writing

EXACT = ["dolphins", "email-eu-core", "twitter-politicsuk", "hamsterster", "ego-facebook"]
SAMPLED = ["ego-facebook", "lastfm-asia", "blogcatalog"]
MEMBERS, DEGREE = 5_000, 100


def as_igraph(graph: Graph) -> Any:
    return igraph.Graph(graph.node_count, np.column_stack(graph.edges()))


def community(degrees: str, circles: int, members: int = MEMBERS, seed: int = 1) -> Graph:
    size = {"nodes": members, "edges": members * DEGREE // 2, "communities": circles}
    return coterie.generate(
        **size, p_in=0.7 if circles > 1 else 1, degrees=degrees, vocabularies=True, seed=seed
    )[0]


def top(values: Floats) -> Ints:
    return np.argsort(-values)[:20]


def accuracy() -> None:
    print("graph                 PageRank error  betweenness error  cores equal")
    for name in EXACT:
        graph = load_graph(name)
        found, peer = centrality.centralities(graph), as_igraph(graph)
        errors = [
            np.abs(ours - theirs).max() / max(theirs)
            for ours, theirs in ((found.pagerank, peer.pagerank()), (found.betweenness, peer.betweenness()))
        ]
        print(f"{name:20}{errors[0]:16.0e}{errors[1]:19.0e}{found.core.tolist() == peer.coreness()!s:>13}")
    print("\ngraph                       sources  of the exact top 20, in three samples")
    graphs = {name: load_graph(name) for name in SAMPLED}
    for shape in (("power", 10), ("uniform", 10), ("equal", 10)):
        graphs[f"generated, {shape[0]} degrees"] = community(*shape, members=8_000, seed=7)
    for name, graph in graphs.items():
        size = graph.node_count
        exact = centrality.betweenness(graph, np.arange(size))
        # A graph that `show` would not sample is given the smallest sample that it ever takes.
        count = (
            centrality.source_count(graph)
            if centrality.source_count(graph) < size
            else centrality.FEWEST_SOURCES
        )
        samples = (np.random.default_rng(seed).permutation(size)[:count] for seed in range(3))
        chosen = [top(centrality.betweenness(graph, sample)) for sample in samples]
        shared = [len(np.intersect1d(some, top(exact))) for some in chosen]
        shortfall = 1 - exact[chosen].min() / exact[top(exact)].min()
        print(f"{name:28}{count:7,}  {shared}, none over {shortfall:.1%} below the 20th")


def stored_community(graph: Graph, path: Path) -> None:
    """The graph as one analysed community with profiles, amid a frontier of 50,000 that also have them."""
    coterie.run(graph, db=path, start="0", strategy="bfs", release="none", min_size=10**6)
    bios = graph.attributes[BIO]
    with writing(path) as db, transaction(db):
        run = db.conn.execute
        run(
            "INSERT INTO seals (id, size, sealed_at, conductance, outsider_share, unread, requests)"
            " VALUES (0, ?1, ?1, 0, 0, 0, ?1)",
            [MEMBERS],
        )
        run("INSERT INTO members SELECT id, 0 FROM accounts")
        run("INSERT INTO jobs (community) VALUES (0)")
        texts = [(number, bios[int(id_)] or "") for number, id_ in run("SELECT id, account FROM accounts")]
        outside = range(MEMBERS, 11 * MEMBERS)
        db.conn.executemany("INSERT INTO accounts (id, account) VALUES (?1, 'far-' || ?1)", zip(outside))
        db.conn.executemany("INSERT INTO ties VALUES (?1 % 5000, ?1)", zip(outside))
        texts += [(number, f"coffee and music {number % 97}x") for number in outside]
        db.conn.executemany("INSERT INTO profiles VALUES (?, '', ?)", texts)
    coterie.run(graph, db=path, budget=0)  # analyses it


def seconds(work: Callable[[], object], repeats: int) -> str:
    """The best time on the clock, and the least CPU time."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter(), sum(psutil.Process().cpu_times()[:4])
        work()
        times.append((time.perf_counter() - began[0], sum(psutil.Process().cpu_times()[:4]) - began[1]))
    return "{:8.2f}{:8.2f}".format(*np.min(times, axis=0))


def speed() -> None:
    graph = community("uniform", 10)
    print(f"{MEMBERS:,} members of mean degree {DEGREE}{'clock':>23}{'CPU':>8}")
    with tempfile.TemporaryDirectory() as folder:
        stored_community(graph, path := Path(folder) / "crawl.db")
        line = [sys.executable, "-m", "coterie", "show", "--db", str(path)]
        for title, change in (
            ("with profiles", "SELECT 1"),
            ("without", "DELETE FROM profiles"),
            ("with no figures stored", "UPDATE analyses SET centralities = NULL"),
        ):
            with writing(path) as db:
                db.conn.execute(change)
            shown = seconds(lambda: subprocess.run(line, check=True, capture_output=True), 3)
            print(f"{f'coterie show, {title}':46}{shown}")
    peer = as_igraph(graph)
    print(f"{'PageRank, cores and exact betweenness':46}{seconds(lambda: centrality.centralities(graph), 2)}")
    print(
        f"{'the same in igraph':46}{seconds(lambda: (peer.pagerank(), peer.coreness(), peer.betweenness()), 1)}"
    )
    assert centrality.source_count(graph) == MEMBERS


def labels() -> None:
    """Through a crawl and `show`. Without vocabularies, the same words are handed out regardless of community."""
    print("members  vocabularies  communities  labelled  top three right  circles  labelled")
    for size in (25, 100):
        graph, truth = coterie.generate(nodes=60 * size, edges=480 * size, communities=60, p_in=0.8, seed=21)
        for planted in (True, False):
            rng = np.random.default_rng(22)
            source = with_bios(graph, truth.labels if planted else rng.permutation(truth.labels), rng)
            with tempfile.TemporaryDirectory() as folder:
                db = Path(folder) / "crawl.db"
                coterie.run(source, db=db, start="0", keep_profiles=True, release="none", seed=1)
                portraits = [
                    coterie.show(db=db, community=one["id"]) for one in coterie.status(db)["communities"]
                ]
            right = 0
            for portrait in portraits:
                home = np.bincount([truth[int(id_)] for id_ in portrait.to_graph().ids]).argmax()
                top = portrait.community["words"][:3]
                right += bool(top) and set(top) <= set(vocabulary(home))
            named = sum(bool(portrait.community["words"]) for portrait in portraits)
            circles = [bool(circle["words"]) for portrait in portraits for circle in portrait.circles]
            print(
                f"{size:7}{planted!s:>14}{len(portraits):13}{named:10}{right:17}{len(circles):9}{sum(circles):10}"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {"accuracy": accuracy, "speed": speed, "labels": labels}
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
