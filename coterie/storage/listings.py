"""The exports that are one query each."""

from typing import Any

import numpy as np
from sqlite_utils import Database

from coterie.graph import Ints
from coterie.storage import past

_UNASKED = "state IN ('waiting', 'failed')"
_NODE = "accounts.account AS node"
# The columns, the rows and their order.
_QUERIES = {
    "order": ("account", "accounts WHERE position NOT NULL", "position"),
    "sealed": (
        f"{_NODE}, community, sealed_at",
        "members JOIN accounts ON accounts.id = members.account JOIN seals ON seals.id = community WHERE true",
        "community, position",
    ),
    "nested": (
        f"{_NODE}, community, level, sealed_at",
        "nested_members JOIN accounts ON accounts.id = nested_members.account"
        " JOIN seals ON seals.id = community WHERE (:chosen IS NULL OR community IN parts_of)",
        "community, position",
    ),
    "live": (
        f"{_NODE}, community",
        "live_members JOIN accounts ON accounts.id = live_members.account WHERE position NOT NULL",
        "community, position",
    ),
}
_PARTS = """
    WITH RECURSIVE parts_of(part) AS (
        SELECT :chosen UNION SELECT parts.part FROM parts JOIN parts_of ON parts.community = parts_of.part)
"""


def read(db: Database, what: str, community: int | None, asked_only: bool) -> tuple[list[str], list[Any]]:
    """The header and the rows. A `community` keeps its members' rows, and in `nested` only its own and its parts'."""
    columns, rows, order = _QUERIES[what]
    if community is not None:
        rows += " AND accounts.id IN (SELECT account FROM nested_members WHERE community = :chosen)"
    if asked_only:
        rows += f" AND NOT {_UNASKED}"
    result = db.conn.execute(f"{_PARTS} SELECT {columns} FROM {rows} ORDER BY {order}", {"chosen": community})
    return [column[0] for column in result.description], result.fetchall()


def sealed_accounts(db: Database) -> Ints:
    rows = db.conn.execute("SELECT DISTINCT account FROM nested_members ORDER BY account")
    return np.array([account for (account,) in rows], np.int64)


def unasked_accounts(db: Database) -> list[int]:
    return [number for (number,) in db.conn.execute(f"SELECT id FROM accounts WHERE {_UNASKED}")]


def changes(
    db: Database, community: int | None, asked_only: bool, until: float | None
) -> list[tuple[Any, ...]]:
    """The time, the change and the two ends of each tie that a refresh has added or removed."""
    rows = db.conn.execute(
        f"""
        WITH shown AS NOT MATERIALIZED (SELECT id, account FROM accounts WHERE NOT (:asked_only AND {_UNASKED})),
            chosen AS (SELECT account FROM nested_members WHERE community = :chosen)
        SELECT time, change, a.account, b.account FROM (
            SELECT first_seen AS time, 'added' AS change, source, target FROM tie_changes WHERE added
            UNION ALL SELECT found_gone, 'removed', source, target FROM tie_changes WHERE found_gone NOT NULL)
        JOIN shown AS a ON a.id = source JOIN shown AS b ON b.id = target
        WHERE (:until IS NULL OR time <= :until) AND (:chosen IS NULL OR source IN chosen OR target IN chosen)
        ORDER BY time, source, target
        """,
        {"chosen": community, "asked_only": asked_only, "until": until},
    )
    return [(past.written(time), *rest) for time, *rest in rows]
