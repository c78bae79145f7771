"""A community's members by centrality, for the JSON API. Nothing names an account unless `handles` is true."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from coterie.graph import LABEL, Ints
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.views import DRAWN_MEMBERS, DRAWN_TIES, Paging, Row
from coterie.understanding.drawings import write_coloured
from coterie.understanding.labels import Labeller
from coterie.understanding.members import Members, read_members
from coterie.web.reader import Reader

SORT_KEYS = ("pagerank", "betweenness", "degree_inside", "belonging")
_FRESH_SECONDS = 60.0
_PERSONAL = ("node", "handle", "url", "name", "display_name", "bio", LABEL)


class Ranked:
    """Keeps the community that was last asked for, so that turning a page computes nothing."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._kept: tuple[Row, Members, float] | None = None

    async def page(self, community: Row, sort: str, limit: int, offset: int, handles: bool) -> Paging:
        def work() -> Paging:
            members = self._members(community)
            ranks = _order(members, sort)[offset : offset + limit]
            return Paging(_rows(members, ranks, handles), len(members.numbers))

        return await self._reader.compute(work)

    async def drawing(self, community: Row, sort: str, handles: bool) -> Row:
        """The first members by `sort`, and the ties among them as pairs of places in that list."""

        def work() -> Row:
            members = self._members(community)
            ranks = _order(members, sort)[:DRAWN_MEMBERS]
            edges = np.column_stack(members.ties.subgraph(members.ranking[ranks]).edges())
            return {
                "nodes": _rows(members, ranks, handles),
                "edges": np.random.default_rng(0).permutation(edges)[:DRAWN_TIES].tolist(),
                "complete": len(ranks) == len(members.numbers) and len(edges) <= DRAWN_TIES,
                "words": members.words or [],
                "circles": [{"id": id_, "words": words} for id_, words in members.circle_words.items()],
            }

        return await self._reader.compute(work)

    async def rank(self, community: Row, account: int) -> int | None:
        def work() -> int | None:
            members = self._members(community)
            found = np.flatnonzero(members.numbers[members.ranking] == account)
            return int(found[0]) + 1 if len(found) else None

        return await self._reader.compute(work)

    async def gexf(self, community: Row, handles: bool) -> bytes:
        """Without `handles`, each member goes by its rank."""

        def work() -> bytes:
            members = self._members(community)
            graph = members.graph().subgraph(members.ranking)
            if not handles:
                figures = {name: values for name, values in graph.attributes.items() if name not in _PERSONAL}
                graph = replace(graph, ids=range(1, graph.node_count + 1), attributes=figures)
            with tempfile.TemporaryDirectory() as folder:
                write_coloured(path := Path(folder, "community.gexf"), ".gexf", graph, "inner_community")
                return path.read_bytes()

        return await self._reader.compute(work)

    def _members(self, community: Row) -> Members:
        """An erasure or an analysis changes the community's row, and so drops what was kept."""
        if not (self._kept and self._kept[0] == community and time.monotonic() < self._kept[2]):
            with CrawlFile(self._reader.path).reading() as db:
                members = read_members(db, community["id"], Labeller(db))
            self._kept = community, members, time.monotonic() + _FRESH_SECONDS
        return self._kept[1]


def _order(members: Members, sort: str) -> Ints:
    """Places in the ranking by PageRank, by falling `sort`. Unknown values come last."""
    return np.argsort(-np.array(members.columns[sort], np.float64)[members.ranking], kind="stable")


def _rows(members: Members, ranks: Ints, handles: bool) -> list[Row]:
    rows = []
    for rank in ranks.tolist():
        row = members.row(members.ranking[rank])
        names = {"account": row.pop("node")} if handles else {}
        shown = {name: value for name, value in row.items() if handles or name not in _PERSONAL}
        rows.append({"rank": rank + 1, **names, **shown})
    return rows
