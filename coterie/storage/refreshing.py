"""The tables of a refresh under way. Accounts go by their numbers.

Each account in the queue waits for a step, or has an outcome. The functions that write are called inside the
journal's transaction, so an outcome is never stored without what it found.
"""

import json
import math
import time
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from sqlite_utils import Database

from coterie.storage.database import transaction
from coterie.storage.name_index import rename

Step = Literal["check", "read", "confirm"]
Outcome = Literal["same", "whole", "partial", "unread", "gone", "failed"]

STEPS: tuple[Step, ...] = ("check", "read", "confirm")
ROTATION = 50  # refreshes in which every list is read once, whatever its counts
LEAST_FRONTIER_CHECKS = 1_000

_EACH = "(SELECT value FROM json_each(?))"
_CURRENT = "(SELECT began FROM refreshes WHERE ended IS NULL)"


class Task(NamedTuple):
    account: int
    due: bool  # whether its list is read whatever its counts
    counts: int | None  # when its list was last read
    key: str | None
    listed: int | None


class Absence(NamedTuple):
    account: int
    other: int
    outcome: str
    others_outcome: str | None
    is_mutual: bool  # the other's list lacks the tie too
    is_witness: bool  # it was this account's list that first showed the tie


class Workload(NamedTuple):
    checks: int
    lists: int
    requests_per_list: float  # as the crawl spent them


def last_time(db: Database) -> float:
    """From when the next refresh is timed: the end of the last one, or else the first fetch."""
    unfinished, ended = db.conn.execute(
        "SELECT count(*) - count(ended), max(ended) FROM refreshes"
    ).fetchone()
    oldest = db.conn.execute("SELECT coalesce(checked, 0) FROM readings ORDER BY checked LIMIT 1").fetchone()
    return 0.0 if unfinished else float(ended or (oldest[0] if oldest else time.time()))


def standing(db: Database) -> dict[str, Any]:
    """The age within which nine accounts in ten were checked, since a few are always on some dead server."""
    (found,) = db.query(
        """
        SELECT ? - (SELECT checked FROM readings ORDER BY checked LIMIT 1 OFFSET (SELECT fetched / 10 FROM progress))
                AS data_age,
            count(*) FILTER (WHERE level = 0) AS superseded, count(*) FILTER (WHERE level) AS superseded_wider
        FROM past_seals
        """,
        [time.time()],
    )
    return found


def has_failed_accounts(db: Database) -> bool:
    return bool(
        db.conn.execute("SELECT 1 FROM accounts WHERE state = 'failed' AND state != 'waiting'").fetchone()
    )


def begin(db: Database, *, every_list: bool, can_check: bool, check_frontier: bool) -> bool:
    """Queue the accounts, unless an unfinished refresh has. Returns whether that is so."""
    run = db.conn.execute
    with transaction(db):
        resumed = run(f"SELECT {_CURRENT}").fetchone()[0] is not None
        if not resumed:
            run(
                "INSERT INTO refreshes (began, requests, open, summary)"
                " SELECT ?, requests, iif(frontier = 0, fetched, 0), ? FROM progress",
                [time.time(), json.dumps(_erasures(db))],
            )
            queued = run(
                "INSERT INTO refresh_queue (account, step, due) SELECT id, 'check', state NOT IN ('fetched', 'partial')"
                " FROM accounts WHERE state != 'waiting' AND position NOT NULL"
            ).rowcount
            run(
                "UPDATE refresh_queue SET due = 1 WHERE account IN (SELECT account FROM readings"
                " JOIN refresh_queue USING (account) WHERE NOT due ORDER BY last_read, account LIMIT ?)",
                [math.ceil(queued / ROTATION)],
            )
            if check_frontier:
                _queue_frontier(db, max(queued, LEAST_FRONTIER_CHECKS))
        if every_list or not can_check:
            run(
                "UPDATE refresh_queue SET due = 1,"
                " step = iif(step = 'same' OR (step = 'check' AND NOT ?), 'read', step)"
                " FROM accounts WHERE id = refresh_queue.account AND position NOT NULL",
                [can_check],
            )
        run("UPDATE refresh_queue SET step = 'check' WHERE ? AND step = 'confirm'", [can_check])
        run("UPDATE refresh_queue SET step = 'read' WHERE step = 'confirm'")
    return resumed


def _queue_frontier(db: Database, most: int) -> None:
    """The waiting accounts take turns: there can be a hundred for each one that is fetched."""
    run = db.conn.execute
    (last,) = run(
        "SELECT coalesce((SELECT value FROM meta WHERE key = 'frontier_checked'), -1) + 0"
    ).fetchone()
    for side in (">", "<="):
        rows = run(
            "INSERT INTO refresh_queue (account, step) SELECT id, 'check' FROM accounts"
            f" WHERE id {side} ? AND state = 'waiting' ORDER BY id LIMIT ? RETURNING account",
            [last, most],
        ).fetchall()
        most -= len(rows)
        if rows:
            run("REPLACE INTO meta VALUES ('frontier_checked', ?)", max(rows))


def workload(db: Database) -> Workload:
    checks, lists = db.conn.execute(
        "SELECT total(step = 'check'), total(step = 'read' OR (step = 'check' AND (due OR"
        " (readings.account NOT NULL AND readings.counts IS NULL))))"
        " FROM refresh_queue LEFT JOIN readings USING (account)"
    ).fetchone()
    (per_list,) = db.conn.execute(
        "SELECT ((SELECT requests FROM refreshes WHERE ended IS NULL)"
        " - (SELECT total(requests) FROM refreshes WHERE ended NOT NULL)) / max(fetched, 1) FROM progress"
    ).fetchone()
    return Workload(int(checks), int(lists), max(per_list, 1.0))


def next_tasks(db: Database) -> tuple[Step, list[Task]] | None:
    for step in STEPS:
        rows = db.conn.execute(
            "SELECT id, due, readings.counts, key, listed FROM refresh_queue"
            " JOIN accounts ON id = refresh_queue.account"
            " LEFT JOIN readings ON readings.account = id WHERE step = ? ORDER BY id",
            [step],
        ).fetchall()
        if rows:
            return step, list(map(Task._make, rows))
    return None


def losses(db: Database) -> tuple[int, int]:
    """How many accounts seem to have gone, of how many whose lists had been read."""
    gone, read = db.conn.execute(
        "SELECT total(step = 'confirm'), count(*) FROM refresh_queue JOIN accounts ON id = refresh_queue.account"
        " WHERE state IN ('fetched', 'partial')"
    ).fetchone()
    return int(gone), read


def move(db: Database, account: int, step: Step | Outcome) -> None:
    db.conn.execute("UPDATE refresh_queue SET step = ? WHERE account = ?", [step, account])
    if step == "failed":  # so that the next refresh reads its list
        db.conn.execute("UPDATE readings SET counts = NULL WHERE account = ?", [account])
    elif step in ("unread", "gone"):
        db.conn.execute(
            "INSERT INTO readings (account, first_read, checked) SELECT id, ?2, ?2 FROM accounts"
            " WHERE id = ?1 AND position NOT NULL ON CONFLICT DO UPDATE SET checked = ?2",
            [account, time.time()],
        )


def note_profile(
    db: Database, account: int, handle: str | None, counts: int | None, key: str | None, step: Step | Outcome
) -> None:
    run = db.conn.execute
    run("UPDATE refresh_queue SET step = ?, counts = ? WHERE account = ?", [step, counts, account])
    if handle is not None:
        rename(db, account, handle)
    run(
        "UPDATE readings SET key = ?, checked = iif(? = 'same', ?, checked) WHERE account = ?",
        [key, step, time.time(), account],
    )


def note_list(db: Database, account: int, degree: int | None, counts: int | None, key: str | None) -> None:
    """The counts from before the list was read are kept, so that a change while it was read shows next time."""
    db.conn.execute("UPDATE accounts SET degree = coalesce(?, degree) WHERE id = ?", [degree, account])
    db.conn.execute(
        "INSERT INTO readings SELECT account, ?2, ?2, ?2, coalesce(counts, ?3), ?4"
        " FROM refresh_queue WHERE account = ?1"
        " ON CONFLICT DO UPDATE SET last_read = ?2, checked = ?2, counts = excluded.counts, key = ?4",
        [account, time.time(), counts, key],
    )


def note_state(db: Database, account: int, state: str, listed: int | None, reason: str | None) -> None:
    db.conn.execute(
        "UPDATE accounts SET state = ?, listed = coalesce(?, listed), reason = ? WHERE id = ?",
        [state, listed, reason, account],
    )


def note_absences(db: Database, account: int, others: Sequence[int]) -> None:
    db.conn.execute("DELETE FROM absences WHERE account = ?", [account])
    db.conn.execute("INSERT INTO absences SELECT ?, value FROM json_each(?)", [account, json.dumps(others)])


def ask_for_lists(db: Database, accounts: Sequence[int], step: Step = "read") -> None:
    """Have them read, unless they have been in this refresh."""
    db.conn.execute(
        "INSERT INTO refresh_queue (account, step, due) SELECT value, ?2, 1 FROM json_each(?1) WHERE true"
        " ON CONFLICT DO UPDATE SET due = 1, step = iif(step = 'same', ?2, step)",
        [json.dumps(accounts), step],
    )


def ask_for_checks(db: Database, accounts: Sequence[int]) -> None:
    db.conn.execute(
        "INSERT OR IGNORE INTO refresh_queue (account, step) SELECT value, 'check' FROM json_each(?)",
        [json.dumps(accounts)],
    )


def newcomers(db: Database) -> list[tuple[int, int]]:
    """The waiting accounts that refreshes have found newly tied to sealed ones, and to how many."""
    return db.conn.execute(
        """
        WITH gained(near, far) AS (
            SELECT source, target FROM tie_changes WHERE found_gone IS NULL
            UNION ALL SELECT target, source FROM tie_changes WHERE found_gone IS NULL)
        SELECT far, count(*) FROM gained JOIN accounts ON id = far
        WHERE state = 'waiting' AND near IN (SELECT account FROM nested_members) GROUP BY far ORDER BY 2 DESC
        """
    ).fetchall()


def open_places(db: Database) -> int:
    return int(db.conn.execute("SELECT open FROM refreshes WHERE ended IS NULL").fetchone()[0])


def take_places(db: Database, count: int) -> None:
    db.conn.execute("UPDATE refreshes SET open = max(open - ?, 0) WHERE ended IS NULL", [count])


def passed_over(db: Database) -> set[int]:
    """The waiting accounts that have had their turn to be read."""
    rows = db.conn.execute(
        "SELECT id FROM refresh_queue JOIN accounts ON id = refresh_queue.account"
        " WHERE state = 'waiting' AND (due OR step != 'same')"
    )
    return {account for (account,) in rows}


def absences(db: Database) -> list[Absence]:
    rows = db.conn.execute(
        """
        SELECT a.account, a.other, own.step, others.step,
            EXISTS (SELECT 1 FROM absences WHERE account = a.other AND other = a.account),
            EXISTS (SELECT 1 FROM ties WHERE source = a.account AND target = a.other)
        FROM absences AS a JOIN refresh_queue AS own USING (account)
        LEFT JOIN refresh_queue AS others ON others.account = a.other WHERE own.step IN ('whole', 'gone')
        """
    )
    return list(map(Absence._make, rows))


def note_parted(db: Database, account: int, friends: Sequence[int]) -> None:
    """The lists of the friends that were not read again are now one shorter."""
    db.conn.execute(
        f"UPDATE accounts SET listed = max(listed - 1, 0) WHERE id IN {_EACH}"
        " AND NOT EXISTS (SELECT 1 FROM absences WHERE absences.account = id AND other = ?)",
        [json.dumps(friends), account],
    )


def summary(db: Database) -> dict[str, Any]:
    """What the refresh under way has found so far."""
    run = db.conn.execute
    began, requests, before = run(
        "SELECT began, progress.requests - refreshes.requests, summary FROM refreshes, progress WHERE ended IS NULL"
    ).fetchone()
    before, now = json.loads(before), _erasures(db)
    steps = dict(run("SELECT step, count(*) FROM refresh_queue GROUP BY step").fetchall())
    added, removed = run(
        "SELECT total(added AND first_seen >= ?1), total(found_gone >= ?1) FROM tie_changes", [began]
    ).fetchone()
    newly = [
        int(release)
        for release, count in now["releases"].items()
        if count > before["releases"].get(release, 0)
    ]
    return {
        "began": began,
        "requests": requests,
        "checked": sum(count for step, count in steps.items() if step not in (*STEPS, "failed")),
        "lists_read": steps.get("whole", 0) + steps.get("partial", 0),
        "failed": steps.get("failed", 0),
        "added": int(added),
        "removed": int(removed),
        "gone": steps.get("gone", 0),
        "erased": now["accounts"] - before["accounts"],
        "releases": list(
            db.query(
                f"SELECT community, method, epsilon, folder FROM releases WHERE id IN {_EACH}",
                [json.dumps(newly)],
            )
        ),
    }


def finish(db: Database) -> dict[str, Any]:
    with transaction(db):
        found = summary(db)
        db.conn.execute(
            "UPDATE refreshes SET ended = ?, requests = ?, summary = ? WHERE ended IS NULL",
            [time.time(), found["requests"], json.dumps(found)],
        )
        db.conn.execute("DELETE FROM refresh_queue")
        db.conn.execute("DELETE FROM absences")
    return found


def _erasures(db: Database) -> dict[str, Any]:
    """How many accounts are erased, in all and of each release. Who was erased when is not kept."""
    (accounts,) = db.conn.execute(
        "SELECT count(*) FROM accounts WHERE state = 'erased' AND state != 'waiting'"
    ).fetchone()
    releases = db.conn.execute(
        "SELECT CAST(release AS TEXT), count(*) FROM ledger JOIN releases ON id = release"
        " WHERE account IN (SELECT digest FROM erased) AND state != 'withdrawn' GROUP BY release"
    )
    return {"accounts": accounts, "releases": dict(releases.fetchall())}
