"""What the commands and the analysis read from a crawl's database."""

import time
from pathlib import Path
from typing import Any, cast

from sqlite_utils import Database

from coterie.results import Community, Status
from coterie.storage import ledger_queries
from coterie.storage.database import actual_path, get_meta, snapshot

_UNREAD_STATES = ("partial", "private", "gone", "failed", "erased")


def totals(db: Database) -> dict[str, Any]:
    """The counts that cost no scan of accounts or ties."""
    (counts,) = db.query(
        """
        SELECT progress.*,
            (SELECT count(*) FROM communities) AS sealed,
            (SELECT coalesce(sum(size), 0) FROM communities) AS sealed_accounts,
            (SELECT count(*) FROM seals WHERE level) AS sealed_wider,
            (SELECT coalesce(max(level) + 1, 0) FROM seals) AS levels,
            (SELECT count(*) FROM jobs WHERE state = 'waiting') AS backlog,
            (SELECT count(*) FROM releases WHERE state = 'published') AS released,
            (SELECT count(*) FROM jobs WHERE state = 'withheld') AS withheld,
            (SELECT count(*) FROM jobs WHERE state = 'failed') AS failed_jobs
        FROM progress
        """
    )
    return {
        **counts,
        "epsilon_spent": get_meta(db, "epsilon_spent", 0.0),
        "max_epsilon": ledger_queries.cap(db),
    }


def waits(db: Database) -> dict[str, tuple[float, str]]:
    """Until when, and why, each paused host is paused."""
    rows = db.conn.execute("SELECT * FROM waits WHERE until > ? ORDER BY until DESC", [time.time()])
    return {host: (until, reason) for host, until, reason in rows}


def status(db: Database, path: Path) -> Status:
    with snapshot(db):
        counts = totals(db)
        states = {state: _count_in_state(db, state) for state in _UNREAD_STATES}
        sealed_accounts, sealed = counts["sealed_accounts"], sealed_communities(db, path, level=None)
        facts = {
            "source": get_meta(db, "source"),
            "tie_rule": get_meta(db, "settings", {}).get("ties"),
            **counts,
            "guarantees_ended": ledger_queries.guarantees_ended(db),
            "requests_per_sealed_account": counts["requests"] / sealed_accounts if sealed_accounts else None,
            **states,
            "waits": [
                {"host": host, "until": until, "reason": why} for host, (until, why) in waits(db).items()
            ],
            "starts": _starts(db),
            "communities": [community for community in sealed if not community["level"]],
            "wider_communities": [community for community in sealed if community["level"]],
            "releases": ledger_queries.published(db, path),
            "out": (out := get_meta(db, "out")) and str(actual_path(out, path)),
        }
    return cast(Status, facts)


def _count_in_state(db: Database, state: str) -> int:
    # The second condition lets SQLite use the index of finished accounts.
    counting = "SELECT count(*) FROM accounts WHERE state = ? AND state != 'waiting'"
    if state == "erased":
        counting += " AND reason IS NULL"  # not a twin that was merged
    return int(db.conn.execute(counting, [state]).fetchone()[0])


def _starts(db: Database) -> list[dict[str, Any]]:
    starts, candidates = [], get_meta(db, "candidates", {})
    for start in db.query(
        "SELECT accounts.id, accounts.account, handle, state, community FROM starts"
        " JOIN accounts ON accounts.id = starts.account"
        " LEFT JOIN members ON members.account = starts.account ORDER BY starts.position"
    ):
        number = start.pop("id")
        levels = db.query(
            "SELECT id, level, size FROM seals"
            " WHERE id IN (SELECT community FROM nested_members WHERE account = ?) ORDER BY level",
            [number],
        )
        if candidate := candidates.get(str(number)):
            candidate["central"] = _names(db, candidate["central"])
        starts.append(start | {"levels": list(levels), "candidate": candidate})
    return starts


def _names(db: Database, accounts: list[int]) -> list[str]:
    naming = "SELECT coalesce(handle, account) FROM accounts WHERE id = ? AND state != 'erased'"
    return [name for account in accounts for (name,) in db.conn.execute(naming, [account])]


def sealed_communities(db: Database, path: Path, level: int | None) -> list[Community]:
    """Those of one level, or with None of all."""
    rows = list(
        db.query(
            """
            SELECT seals.*, jobs.state, jobs.reason, analyses.inner_communities, analyses.modularity,
                analyses.device, releases.folder AS release, releases.report, releases.flags
            FROM seals
            JOIN jobs ON jobs.community = seals.id
            LEFT JOIN analyses ON analyses.community = seals.id
            LEFT JOIN releases ON releases.id =
                (SELECT max(id) FROM releases WHERE community = seals.id AND state = 'published')
            WHERE ?1 IS NULL OR level = ?1 ORDER BY seals.id
            """,
            [level],
        )
    )
    for row in rows:
        for column in ("release", "report"):
            row[column] = row[column] and str(actual_path(row[column], path))
        row["flags"] = ledger_queries.flags(row["flags"])
    return cast("list[Community]", rows)
