"""`coterie.open`: a stored crawl, for a script or a notebook."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Self, cast

from sqlite_utils import Database

from coterie.api.show import COMMUNITY
from coterie.files.atomic import PathLike
from coterie.graph import Graph
from coterie.options import Option, as_path
from coterie.results import Community, Member, Rows, Status
from coterie.storage import communities, queries
from coterie.storage.crawl_file import CrawlFile
from coterie.understanding import exports


class Crawl:
    """A crawl's database, as `coterie.open` gives it. It serves as the `db` of any function.

    Each method reads the crawl as it then stands, and holds nothing open afterwards. The tables and the ties
    have `to_pandas()`. They name real accounts: nothing here is anonymized.
    """

    def __init__(self, db: PathLike) -> None:
        self._file = CrawlFile(as_path(db, "--db").absolute())  # a notebook may change its folder
        with self._file.reading():
            pass  # a wrong file is an error now

    @property
    def path(self) -> Path:
        return self._file.path

    def status(self) -> Status:
        """The counts, waits, start accounts and sealed communities, as `coterie.status` gives them."""
        with self._file.reading() as database:
            return queries.status(database, self.path)

    def communities(self, level: int | None = None) -> Rows[Community]:
        """The sealed communities in the order sealed: those of one `level`, or by default of all."""
        level = None if level is None else Option(int, minimum=0).validated("level", level)
        with self._file.reading() as database:
            return Rows(queries.sealed_communities(database, self.path, level), Community.__annotations__)

    def members(self, community: int | None = None) -> Rows[Member]:
        """The members of one sealed `community`, the most central first, or by default those of each in turn."""
        with self._file.reading() as database:
            table = exports.table(database, "members", _checked(database, community))
        rows = (cast(Member, dict(zip(table.header, row, strict=True))) for row in table.rows)
        return Rows(rows, table.header)

    def ties(self, community: int | None = None) -> Graph:
        """The ties inside one sealed `community`, or by default every known tie, the frontier's included.

        Nodes are stable ids, with the attributes `state`, `fetched` and `community` (of level 0), and with
        handles as labels.
        """
        with self._file.reading() as database:
            return exports.account_graph(database, _checked(database, community), marked=True)

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def __repr__(self) -> str:
        return f"<Crawl: {self.path.name}>"


def _checked(database: Database, community: int | None) -> int | None:
    if community is None:
        return None
    return communities.seal(database, COMMUNITY.validated("community", community))["id"]


def open(db: PathLike) -> Crawl:
    """Open a crawl to read its status, communities, members and ties. It may be running.

    Args:
        db: the crawl's database. One from an older Coterie is brought up to date.

    Returns:
        A `Crawl`.

    Raises:
        CoterieError: if there is no such file, or it is not a crawl, or it is from a newer Coterie.

    >>> import networkx
    >>> _ = coterie.run(networkx.ring_of_cliques(6, 12), db="my.db", start="0", release="none")
    >>> crawl = coterie.open("my.db")
    >>> first = crawl.communities(level=0)[0]
    >>> len(crawl.members(first["id"])), crawl.ties(first["id"])
    (12, <Graph: 12 nodes, 66 edges>)
    """
    return Crawl(db)
