"""What the ledger holds, for those who only read it."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from sqlite_utils import Database

from coterie.defaults import MAX_EPSILON
from coterie.privacy.flags import worded
from coterie.results import PastRelease
from coterie.storage.database import actual_path, get_meta


def stored_cap(db: Database) -> float | None:
    """The cap on an account's epsilon. A database of format 1 has it among the crawl's settings."""
    cap: float | None = get_meta(db, "max_epsilon") or get_meta(db, "settings", {}).get("max_epsilon")
    return cap


def cap(db: Database) -> float:
    return stored_cap(db) or MAX_EPSILON


def flags(stored: str | None) -> dict[str, str]:
    """The column `releases.flags`, in words."""
    return worded(json.loads(stored or "[]"))


def published(db: Database, path: Path) -> list[PastRelease]:
    """The oldest first."""
    return releases(db, path, "state = 'published'")


def releases(db: Database, path: Path, where: str, values: Sequence[object] = ()) -> list[PastRelease]:
    columns = ", ".join(PastRelease.__annotations__)
    rows = list(db.query(f"SELECT {columns} FROM releases WHERE {where} ORDER BY id", values))
    for row in rows:
        row |= {
            column: row[column] and str(actual_path(row[column], path)) for column in ("folder", "report")
        }
        row["flags"] = flags(row["flags"])
    return cast("list[PastRelease]", rows)


def guarantees_ended(db: Database) -> int:
    """How many accounts are in a release by a private method, and yet have no epsilon that bounds what is told."""
    private = "epsilon NOT NULL OR flags LIKE '%\"seeded\"%'"
    if not db.conn.execute(f"SELECT 1 FROM releases WHERE {private}").fetchone():
        return 0
    (count,) = db.conn.execute(
        "SELECT count(*) FROM (SELECT 1 FROM ledger JOIN releases ON id = release"
        f" WHERE state NOT LIKE 'withdraw%' GROUP BY account HAVING max({private}) AND max(epsilon IS NULL))"
    ).fetchone()
    return int(count)


def released_numbers(db: Database, release: int) -> dict[int, int]:
    """The released number of each of a crawl's accounts. It is empty if the release was made from a file."""
    return dict(
        db.conn.execute(
            "SELECT id, node FROM accounts JOIN ledger ON ledger.account = accounts.account AND release = ?"
            " WHERE node NOT NULL",
            [release],
        ).fetchall()
    )
