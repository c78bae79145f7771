"""What a plain refresh costs and finds, and how well communities are followed. It counts, and times nothing.

python -m benchmarks.refresh [cost | succession | timed] [--seeds N] [--graphs NAME ...] [--sources NAME ...]
"""

import argparse
import asyncio
import logging
import os
import random
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import coterie
from benchmarks.datasets import data_path, load_graph
from coterie.cli.common import print_table
from coterie.graph import Graph
from coterie.simulation.changes import Planted
from coterie.simulation.server import Simulator
from coterie.storage.database import reading

SOURCES = ["bluesky", "mastodon", "github-graphql", "github-rest", "plain"]
CHANGED = 0.02
NO_SEALS: dict[str, Any] = {"release": "none", "min_size": 10**6}
Ties = set[frozenset[str]]


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder) / "crawl.db"


def rows(db: Path, query: str) -> list[Any]:
    with reading(db) as database:
        return database.conn.execute(query).fetchall()


def stored_ties(db: Path) -> Ties:
    return set(map(frozenset, rows(db, "SELECT * FROM edges")))


def true_ties(server: Simulator, db: Path) -> Ties:
    """Those with an end that has been fetched."""
    fetched = {id_ for (id_,) in rows(db, "SELECT account FROM accounts WHERE state = 'fetched'")}
    ends = (map(server.dialect.account_id, nodes.tolist()) for nodes in server.population.graph.edges())
    return {frozenset(tie) for tie in zip(*ends, strict=True) if not fetched.isdisjoint(tie)}


def hub(graph: Graph) -> str:
    return str(graph.ids[int(graph.degrees.argmax())])


def change_some(server: Simulator, seed: int) -> None:
    """The share `CHANGED` of the accounts each end or begin one tie, which changes the other end's lists too."""
    graph, chance = server.population.graph.to_networkx(), random.Random(seed)
    edges, follow, unfollow = list(graph.edges), [], []
    for node in chance.sample(list(graph), round(CHANGED * len(graph))):
        if graph[node] and chance.random() < 0.5:
            unfollow.append((node, chance.choice(list(graph[node]))))
        else:
            other = chance.choice(chance.choice(edges))
            follow += [(node, other), (other, node)]
    server.change(follow=follow, unfollow=unfollow)


async def measure_cost(source: str, graph: Graph, budget: int | None, seed: int) -> Counter[str]:
    dialect = source.partition("-")[0]
    tokens = {
        "GITHUB_TOKEN": "simulated" * (source == "github-graphql"),
        "GH_TOKEN": "",
        "MASTODON_TOKEN": "",
    }
    async with coterie.simulate(graph, dialect=dialect, one_way=int(dialect != "plain"), seed=seed) as server:
        name, url = (server.url, None) if dialect == "plain" else (dialect, server.url)
        with scratch() as db, patch.dict(os.environ, tokens):
            await coterie.crawl(
                name, api_url=url, db=db, start=server.handle(hub(graph)), budget=budget, **NO_SEALS
            )
            crawl, before = server.requests, stored_ties(db)
            change_some(server, seed)
            changes = before ^ true_ties(server, db)
            await asyncio.to_thread(coterie.refresh, db=db)
            after = stored_ties(db)
            false = (before - after - changes) | (after - true_ties(server, db) - before)
            found = changes & (before ^ after)
            return Counter(
                crawl=crawl,
                refresh=server.requests - crawl,
                changes=len(changes),
                found=len(found),
                false=len(false),
            )


def cost(seeds: int, graphs: list[str], sources: list[str]) -> None:
    table = []
    for name in graphs or ["hamsterster", "ego-facebook"]:
        graph = load_graph(name)
        for source in sources:
            for budget in (None, graph.node_count // 4):
                runs = [asyncio.run(measure_cost(source, graph, budget, seed)) for seed in range(seeds)]
                total = sum(runs, Counter[str]())
                table.append(
                    [name, source, budget or "all", total["crawl"] // seeds, total["refresh"] // seeds,
                     f"{total['refresh'] / total['crawl']:.3f}", f"{total['found']} of {total['changes']}",
                     total["false"]]
                )  # fmt: skip
    print_table(["Graph", "Source", "Budget", "Crawl", "Refresh", "Share", "Changes found", "False"], table)


def communities(db: Path) -> dict[int, set[str]]:
    groups = defaultdict(set)
    for community, id_ in rows(
        db, "SELECT community, a.account FROM nested_members AS m JOIN accounts AS a ON a.id = m.account"
    ):
        groups[community].add(id_)
    return groups


def f1(first: set[str], second: set[str]) -> float:
    return 2 * len(first & second) / (len(first) + len(second))


def is_reported(
    event: Planted, links: list[Any], before: dict[int, set[str]], after: dict[int, set[str]]
) -> bool:
    """Each planted group must be the bulk of its own predecessor of one merge, or successor of one split."""
    kind, one, many, sides = (
        ("merged", "successor", "predecessor", before)
        if event.kind == "merge"
        else ("split", "predecessor", "successor", after)
    )
    matched = defaultdict(set)
    for link in (link for link in links if link["kind"] == kind):
        members = sides[link[many]]
        for side, group in enumerate(event.groups):
            if 2 * len(members.intersection(group)) > max(len(members), len(group)):
                matched[link[one]].add(side)
    return any(len(found) == 2 for found in matched.values())


def measure_succession(graph: Graph, seed: int) -> Counter[str]:
    """Merges and splits are planted among the sealed communities, on top of 1% of churn."""
    total: Counter[str] = Counter()
    options: dict[str, Any] = {"start": hub(graph), "release": "none", "seed": seed}
    with scratch() as db, scratch() as fresh:
        coterie.run(graph, db=db, **options)
        churn = coterie.simulate(graph, churn=0.01, seed=seed)
        for _ in range(2):  # with no change, then with churn
            links = coterie.refresh(churn.population.graph, db=db)["communities"]
            total["false"] += sum(link["kind"] in ("merged", "split") for link in links)
            total["quiet"] += len(links)
            graph = churn.population.graph
            churn.advance()
        before = communities(db)
        lowest = [before[id_] for (id_,) in rows(db, "SELECT id FROM communities")]
        count = min(3, sum(len(members) >= 40 for members in lowest) // 3 or 1)
        server = coterie.simulate(graph, truth=lowest, merges=count, splits=count, churn=0.01, seed=seed)
        events = server.advance()
        links = coterie.refresh(server.population.graph, db=db)["communities"]
        after = communities(db)
        for event in events:
            total[event.kind] += 1
            total[f"{event.kind} found"] += is_reported(event, links, before, after)
        coterie.run(server.population.graph, db=fresh, **options)
        afresh = communities(fresh).values()
        for successor in {link["successor"] for link in links} - {None}:
            members = after[successor or 0]
            total["members"] += len(members)
            total["matched"] += round(len(members) * max(f1(members, other) for other in afresh))
    return total


def succession(seeds: int, graphs: list[str], sources: list[str]) -> None:
    table = []
    for name in graphs or ["planted", "ego-facebook", "lastfm-asia", "email-eu-core"]:
        total: Counter[str] = Counter()
        for seed in range(seeds):
            planted = coterie.generate(
                nodes=2000, edges=16000, communities=25, p_in=0.8, degrees="power", seed=seed
            )
            total += measure_succession(planted[0] if name == "planted" else load_graph(name), seed)
        table.append(
            [name, *(f"{total[f'{kind} found']} of {total[kind]}" for kind in ("merge", "split")), total["false"],
             total["quiet"], f"{total['matched'] / max(total['members'], 1):.3f}"]
        )  # fmt: skip
    print_table(
        ["Graph", "Merges", "Splits", "False in churn", "Superseded in churn", "F1 with a fresh crawl"], table
    )


def timed(seeds: int, graphs: list[str], sources: list[str]) -> None:
    """Messages among students, in which a tie lasts 30 days past its last message."""

    async def follow() -> list[list[Any]]:
        table = []
        options: dict[str, Any] = {"dialect": "bluesky", "timed": True, "tie_life": 30 * 86400, "steps": 5}
        async with coterie.simulate(data_path("collegemsg.timed.gz"), **options) as server:
            with scratch() as db:
                start = server.handle(hub(server.population.graph))
                await coterie.crawl("bluesky", api_url=server.url, db=db, start=start, **NO_SEALS)
                for step in range(1, 6):
                    server.advance()
                    found = await asyncio.to_thread(coterie.refresh, db=db)
                    ties = stored_ties(db)
                    wrong = len(ties ^ true_ties(server, db))
                    table.append(
                        [step, found["requests"], found["added"], found["removed"], len(ties), wrong]
                    )
        return table

    print_table(["Step", "Requests", "Added", "Removed", "Ties", "Wrong"], asyncio.run(follow()))


if __name__ == "__main__":
    parts = {"cost": cost, "succession": succession, "timed": timed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--graphs", nargs="+", default=[])
    parser.add_argument("--sources", nargs="+", choices=SOURCES, default=SOURCES)
    arguments = vars(parser.parse_args())
    logging.getLogger("coterie").setLevel(logging.ERROR)
    for part in [chosen] if (chosen := arguments.pop("part")) else parts:
        parts[part](**arguments)
