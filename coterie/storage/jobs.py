"""The tables of the analysis loop: which jobs wait, their communities, and what came of them."""

import json
import time
from collections.abc import Mapping, Sequence
from itertools import accumulate

from sqlite_utils import Database

from coterie.graph import Graph, Ints
from coterie.storage import subgraphs
from coterie.storage.communities import member_numbers
from coterie.storage.database import snapshot, transaction


def requeue(db: Database, plan: str | None, release_again: bool) -> int:
    """Queue failed jobs again, and those that new release settings could change.

    Returns how many communities were released under other settings, and are left as they are.
    """
    released = "community IN (SELECT community FROM releases WHERE community IS NOT NULL)"
    with transaction(db):
        db.conn.execute("UPDATE jobs SET state = 'waiting' WHERE state = 'failed'")
        if plan is None:
            return 0
        db.conn.execute(
            f"UPDATE jobs SET state = 'waiting' WHERE (? OR NOT {released}) AND plan IS NOT ?",
            [release_again, plan],
        )
        query = "SELECT count(*) FROM jobs WHERE state = 'released' AND plan IS NOT ?"
        return int(db.conn.execute(query, [plan]).fetchone()[0])


def waiting(db: Database, most: int, most_members: int) -> list[int]:
    """The next waiting jobs: at least one, if there is any, and no more than fit in `most_members`.

    Level 0 goes first. A wider community goes alone, so that no account is in two jobs of a batch.
    """
    rows = db.conn.execute(
        "SELECT community, size, level FROM jobs JOIN seals ON id = community"
        " WHERE state = 'waiting' ORDER BY level, community LIMIT ?",
        [most],
    ).fetchall()
    totals = accumulate(size for _, size, level in rows if level == 0)
    fitting = sum(total <= most_members for total in totals)
    return [community for community, *_ in rows[: max(1, fitting)]]


def is_wider(db: Database, community: int | None) -> bool:
    return bool(db.conn.execute("SELECT 1 FROM seals WHERE id = ? AND level", [community]).fetchone())


def member_ids(db: Database, community: int) -> list[str]:
    """In the order of `community_graph`."""
    return subgraphs.account_ids(db, member_numbers(db, community))


def community_graph(db: Database, community: int) -> tuple[Ints, Graph]:
    """The members' account numbers, and the ties among them under numbers from 0."""
    with snapshot(db):
        accounts = member_numbers(db, community)
        return accounts, subgraphs.graph_among(db, accounts, named=False)


def write_analysis(
    db: Database,
    community: int,
    measures: Mapping[str, object],
    inner_members: Sequence[tuple[int, int]],
) -> None:
    db.conn.execute(
        "REPLACE INTO analyses VALUES (:community, :method, :device, :ties, :density, :clustering,"
        " :inner_communities, :modularity, :seconds, :centralities)",
        {"community": community, "centralities": None, **measures},
    )
    db.conn.execute("DELETE FROM inner_members WHERE community = ?", [community])
    db.conn.execute(
        "INSERT INTO inner_members SELECT ?, json_extract(value, '$[0]'), json_extract(value, '$[1]')"
        " FROM json_each(?)",
        [community, json.dumps(inner_members)],
    )


def close_job(db: Database, community: int, state: str, plan: str | None, reason: str | None) -> None:
    db.conn.execute(
        "UPDATE jobs SET state = ?, plan = ?, reason = ? WHERE community = ?",
        [state, plan, reason, community],
    )
    db.conn.execute(
        "INSERT INTO events (kind, community, time) VALUES (?, ?, ?)", [state, community, time.time()]
    )


def is_released(db: Database, community: int) -> bool:
    query = "SELECT 1 FROM releases WHERE community = ? AND state = 'published'"
    return bool(db.conn.execute(query, [community]).fetchone())


def note_release(db: Database, community: int | None, state: str, reason: str | None) -> None:
    """Keep a finished job in step with a release that the owner made or withdrew."""
    finished = "SELECT plan FROM jobs WHERE community = ? AND state != 'waiting'"
    if community is not None and (job := db.conn.execute(finished, [community]).fetchone()):
        close_job(db, community, state, job[0], reason)
