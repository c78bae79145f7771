"""The tables of the analysis loop: which jobs wait, their communities, and what came of them."""

import json
import time
from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np
from sqlite_utils import Database

from coterie.graph import Graph, Ints
from coterie.storage.database import snapshot, transaction

_MEMBERS = "SELECT account FROM nested_members WHERE community = ?"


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


def is_wider(db: Database, community: int) -> bool:
    return bool(db.conn.execute("SELECT level FROM seals WHERE id = ?", [community]).fetchone()[0])


def member_ids(db: Database, community: int) -> list[str]:
    (ids,) = db.conn.execute(
        f"SELECT json_group_array(account) FROM accounts WHERE id IN ({_MEMBERS})",
        [community],
    ).fetchone()
    return list(json.loads(ids))


def community_graph(db: Database, community: int) -> tuple[Ints, Graph]:
    """The members' account numbers, and the ties among them under numbers from 0."""
    with snapshot(db):
        members = db.conn.execute(f"SELECT json_group_array(account) FROM ({_MEMBERS})", [community])
        accounts = np.sort(np.array(json.loads(members.fetchone()[0]), np.int64))
        ends = db.conn.execute(
            f"SELECT json_group_array(source), json_group_array(target) FROM ties WHERE source IN ({_MEMBERS})",
            [community],
        ).fetchone()
    sources, targets = (np.array(json.loads(column), np.int64) for column in ends)
    inside = np.isin(targets, accounts)
    numbers = np.searchsorted(accounts, [sources[inside], targets[inside]])
    return accounts, Graph.from_edges(numbers[0], numbers[1], range(len(accounts)))


def write_analysis(
    db: Database,
    community: int,
    measures: Mapping[str, str | float],
    inner_members: Sequence[tuple[int, int]],
) -> None:
    db.conn.execute(
        "REPLACE INTO analyses VALUES (:community, :method, :device, :ties, :density, :clustering,"
        " :inner_communities, :modularity, :seconds)",
        {"community": community, **measures},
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
