"""Bluesky requests for each sealed account, beside the least that reading those members' lists could cost.

python -m benchmarks.requests_spent [--starts N] [--until-sealed] [twitter-congress | twitter-politicsuk | dense ...]

It counts requests, not time. The least for one member is its shorter list, and then the cheaper of its longer list
and a check of each entry. "One list" is the shorter list alone, which cannot tell who follows back.
"""

import argparse
import asyncio
import math
import tempfile
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import uvloop
from aiohttp import web
from aiohttp.test_utils import RawTestServer

import coterie
from benchmarks import dense
from benchmarks.datasets import data_path
from coterie.cli.common import print_table
from coterie.graph import Graph
from coterie.storage.database import reading

PAGE, CHECKED_AT_ONCE = 100, 30
DENSE_BUDGET = 3 * dense.COMMUNITY


class Network(NamedTuple):
    url: str
    starts: list[str]
    budget: int | None
    calls: Callable[[], dict[str, int]]
    lengths: Callable[[str], tuple[int, int]]  # of an account's two lists


@asynccontextmanager
async def real_follows(name: str) -> AsyncIterator[Network]:
    follows = np.loadtxt(data_path(f"{name}.follows.gz"), np.int64)
    fans, idols = follows[follows[:, 0] != follows[:, 1]].T
    size, returned = int(follows.max()) + 1, np.isin(idols << 32 | fans, fans << 32 | idols)
    graph = Graph.from_edges(fans[returned], idols[returned], [str(node) for node in range(size)])
    with patch(
        "coterie.simulation.population._one_way_follows", lambda *_: (fans[~returned], idols[~returned])
    ):
        server = coterie.simulate(graph, dialect="bluesky", seed=1)
        async with server:
            lengths = zip(np.bincount(fans, minlength=size), np.bincount(idols, minlength=size), strict=True)
            by_id = dict(zip(map(server.account_id, graph.ids), lengths, strict=True))
            starts = np.random.default_rng(1).permutation(np.flatnonzero(graph.degrees >= 10))
            yield Network(
                server.url,
                [server.account_id(str(node)) for node in starts],
                None,
                lambda: server.calls,
                by_id.get,
            )


@asynccontextmanager
async def dense_follows() -> AsyncIterator[Network]:
    """Every follow is returned, which a crawl cannot know."""
    network, calls = dense.DenseNetwork(), Counter[str]()

    def friends(id_: str) -> list[str]:
        return dense.names(network.friends(dense.number_of(id_)))[0]

    def profile(id_: str) -> dict[str, Any]:
        count = len(network.friends(dense.number_of(id_)))
        return {"did": id_, "followsCount": count, "followersCount": count}

    async def answer(request: web.BaseRequest) -> web.Response:
        query, method = request.query, request.path.rpartition(".")[2]
        calls[method] += 1
        if method == "getProfile":
            return web.json_response(profile(query["actor"]))
        if method == "getProfiles":
            return web.json_response({"profiles": list(map(profile, query.getall("actors")))})
        listed = friends(query["actor"])
        if method == "getRelationships":
            tied = [
                {"did": did, "following": "yes", "followedBy": "yes"}
                for did in query.getall("others")
                if did in listed
            ]
            return web.json_response({"relationships": tied})
        end = int(query.get("cursor", 0)) + PAGE
        page = sorted(listed, reverse=method == "getFollowers")[end - PAGE : end]
        more = {"cursor": str(end)} if end < len(listed) else {}
        return web.json_response({method[3:].lower(): [{"did": did} for did in page]} | more)

    async with RawTestServer(answer, host="127.0.0.1") as server:
        starts = dense.names(np.random.default_rng(1).integers(dense.ACCOUNTS, size=100))[0]
        yield Network(
            str(server.make_url("/")), starts, DENSE_BUDGET, calls.copy, lambda id_: (len(friends(id_)),) * 2
        )


def least_requests(lengths: tuple[int, int]) -> tuple[int, int]:
    """For an account's mutual ties, and for its shorter list alone."""
    shorter, longer = sorted(lengths)
    one_list = max(1, math.ceil(shorter / PAGE))
    return one_list + min(math.ceil(longer / PAGE), math.ceil(shorter / CHECKED_AT_ONCE)), one_list


async def measure(name: str, starts: int, until_sealed: bool) -> list[object]:
    fetched, members = 0, []
    async with dense_follows() if name == "dense" else real_follows(name) as network:
        for start in network.starts[:starts]:
            with tempfile.TemporaryDirectory() as folder:
                db = Path(folder, "crawl.db")
                options = {"start": start, "budget": network.budget, "release": "none", "seed": 1}
                options["until_sealed"] = until_sealed
                fetched += (await coterie.crawl("bluesky", api_url=network.url, db=db, **options))["fetched"]
                members += await asyncio.to_thread(sealed_ids, db)
        least, one_list = np.sum([(0, 0), *(least_requests(network.lengths(id_)) for id_ in members)], axis=0)
        requests = sum(network.calls().values())
    print(name, dict(network.calls()))
    each = [count / max(len(members), 1) for count in (requests, least, one_list)]
    return [name, len(members) / fetched, *each, requests / max(least, 1), requests / max(one_list, 1)]


def sealed_ids(db: Path) -> list[str]:
    with reading(db) as reader:
        rows = reader.execute("SELECT account FROM accounts WHERE id IN (SELECT account FROM nested_members)")
        return [id_ for (id_,) in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=["twitter-congress", "twitter-politicsuk", "dense"])
    parser.add_argument("--starts", type=int, default=3)
    parser.add_argument("--until-sealed", action="store_true", help="stop at each start's first community")
    options = parser.parse_args()
    rows = [uvloop.run(measure(name, options.starts, options.until_sealed)) for name in options.networks]
    print_table(["", "share sealed", "requests", "least", "one list", "over least", "over one list"], rows)


if __name__ == "__main__":
    main()
