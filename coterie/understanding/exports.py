"""A crawl's tables and drawings, as `export` writes them. Reading ends before the long work begins."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sqlite_utils import Database

from coterie.graph import LABEL, Graph, Ints
from coterie.storage import communities, listings
from coterie.storage.database import get_meta
from coterie.storage.jobs import community_graph
from coterie.storage.names import count_accounts
from coterie.storage.restore import ties_graph
from coterie.understanding.labels import Labeller
from coterie.understanding.links import Link, all_links, links_from
from coterie.understanding.members import COLUMNS, PROFILE_COLUMNS, account_marks, read_members

log = logging.getLogger(__name__)


class ExportTable(NamedTuple):
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]  # computed as they are taken
    length: int


def table(db: Database, what: str, community: int | None, until: float | None = None) -> ExportTable:
    """Any export but `edges`. `until` ends the changes."""
    if what == "members":
        return _members(db, community)
    if what == "links":
        return _links_table(_links(db, community))
    asked_only = get_meta(db, "opts_out_late", False)
    if what == "changes":
        rows = listings.changes(db, community, asked_only, until)
        return ExportTable(["time", "change", "source", "target"], rows, len(rows))
    header, rows = listings.read(db, what, community, asked_only)
    return ExportTable(header, rows, len(rows))


def account_graph(
    db: Database, community: int | None, *, sealed: bool = False, marked: bool = False
) -> Graph:
    """The ties of one community, of all sealed accounts, or of the crawl. `marked` adds what a drawing shows."""
    if community is not None:
        numbers, ties = community_graph(db, community)
    else:
        everything = ties_graph(db, count_accounts(db))
        numbers = listings.sealed_accounts(db) if sealed else _shown(db, everything)
        ties = everything.subgraph(numbers)
    columns = communities.account_columns(db, numbers)
    marks = account_marks(columns["handle"], columns["state"]) | {"community": columns["community"]}
    return replace(ties, ids=columns["node"], attributes=marks if marked else {})


def community_map(db: Database, community: int | None) -> Graph:
    """A node for each community, and an edge for each link, weighted by its ties."""
    links, labeller = _links(db, community), Labeller(db)
    ends = [[link.source.community for link in links], [link.target.community for link in links]]
    shown = [community, *ends[1]] if community is not None else communities.seal_ids(db)
    seals = [communities.seal(db, one) for one in shown]
    seals = [seal for seal in seals if seal["level"] == 0 or seal["id"] == community]
    place = {seal["id"]: at for at, seal in enumerate(seals)}
    sources, targets = (np.array([place[one] for one in side], np.int64) for side in ends)
    graph = Graph.from_edges(sources, targets, list(place), weights=[link.ties for link in links])
    labels = [", ".join(labeller.of_community(db, one)[:3]) or f"Community {one}" for one in place]
    return graph.with_attributes(
        {LABEL: labels, "community": list(place), "members": [seal["size"] for seal in seals]}
    )


def _members(db: Database, community: int | None) -> ExportTable:
    labeller = Labeller(db)
    chosen = communities.seal_ids(db) if community is None else [community]
    groups = [read_members(db, one, labeller) for one in chosen]
    header = COLUMNS + (PROFILE_COLUMNS if communities.has_profiles(db) else ())
    rows = (list(row.values()) for members in groups for row in members.table())
    return ExportTable(header, rows, sum(len(members.numbers) for members in groups))


def _links(db: Database, community: int | None) -> list[Link]:
    if community is None:
        return all_links(db)
    return links_from(db, community, *communities.leaving_ties(db, communities.member_numbers(db, community)))


def _links_table(links: list[Link]) -> ExportTable:
    details = [
        f"{end}_{part}" for end in ("source", "target") for part in ("carriers", "accounts", "handles")
    ]
    rows = []
    for ties, *ends in links:
        row: list[Any] = [ends[0].community, ends[1].community, ties]
        for _, count, carriers in ends:
            handles = [carrier["handle"] or "" for carrier in carriers]
            row += [
                count,
                ";".join(one["node"] for one in carriers),
                ";".join(handles) if any(handles) else None,
            ]
        rows.append(row)
    return ExportTable(["source", "target", "ties", *details], rows, len(rows))


def _shown(db: Database, ties: Graph) -> Ints:
    """The accounts with a tie, less those that may yet turn out to have opted out."""
    shown = ties.degrees > 0
    if get_meta(db, "opts_out_late") and (unasked := listings.unasked_accounts(db)):
        shown[unasked] = False
        log.info(
            "%d waiting or failed accounts are left out: this source shows an opt-out only when fetched.",
            len(unasked),
        )
    return np.flatnonzero(shown)
