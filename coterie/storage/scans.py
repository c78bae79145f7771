"""Bounded steps of the dashboard's passes over a whole crawl. Each gives columns of numbers, in no set order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlite_utils import Database

from coterie.graph import Ints
from coterie.storage.communities import UNSEALED

Numbers = NDArray[np.int32]


def community_ids(db: Database, after: int, at_most: int, limit: int) -> Numbers:
    chosen = "SELECT id FROM communities WHERE id > ? AND id <= ? ORDER BY id LIMIT ?"
    return _columns(db, f"SELECT group_concat(id) FROM ({chosen})", [after, at_most, limit])[0]


def members(db: Database, first: int, last: int) -> list[Numbers]:
    """The members of those communities and all between, and the community of each."""
    return _columns(
        db,
        "SELECT group_concat(account), group_concat(community) FROM members WHERE community BETWEEN ? AND ?",
        [first, last],
    )


def ties_from(db: Database, accounts: Ints) -> list[Numbers]:
    """Sources and targets."""
    return _columns(
        db,
        "SELECT group_concat(source), group_concat(target) FROM json_each(?) CROSS JOIN ties ON source = value",
        [str(accounts.tolist())],
    )


def live_members(db: Database, after: int, limit: int) -> list[Numbers]:
    """The next fetched or sealed accounts, the live group of each, and its community or `UNSEALED`."""
    return _columns(
        db,
        """
        SELECT group_concat(account), group_concat(live), group_concat(sealed) FROM (
            SELECT account, live_members.community AS live, coalesce(members.community, ?) AS sealed
            FROM live_members LEFT JOIN members USING (account)
            WHERE account > ? AND (members.community IS NOT NULL
                OR (SELECT position FROM accounts WHERE id = live_members.account) IS NOT NULL)
            ORDER BY account LIMIT ?)
        """,
        [UNSEALED, after, limit],
    )


def _columns(db: Database, sql: str, parameters: Sequence[Any]) -> list[Numbers]:
    """An array for each `group_concat` of integers in the query's one row."""
    return [
        np.fromstring(text or "", np.int32, sep=",") for text in db.conn.execute(sql, parameters).fetchone()
    ]
