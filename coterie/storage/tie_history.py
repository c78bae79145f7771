"""When ties came and went. `ties` holds the present, and `tie_changes` the ties that a refresh has touched."""

import json
import time
from collections.abc import Sequence

import numpy as np
from sqlite_utils import Database

from coterie.graph import Ints

_EACH = "(SELECT value FROM json_each(?2))"


def note_added(db: Database, account: int, friends: Sequence[int]) -> None:
    """Call once the ties are stored, with `account` as their source."""
    db.conn.execute(
        "INSERT INTO tie_changes SELECT ?, value, 1, ?, NULL FROM json_each(?)",
        [account, time.time(), json.dumps(friends)],
    )
    _unplace(db, account, friends)


def remove(db: Database, account: int, friends: Sequence[int], now: float) -> None:
    run = db.conn.execute
    either = f"(source = ?1 AND target IN {_EACH} OR source IN {_EACH} AND target = ?1)"
    for tie in run(f"DELETE FROM ties WHERE {either} RETURNING *", [account, json.dumps(friends)]).fetchall():
        closing = (
            "UPDATE tie_changes SET found_gone = ?3 WHERE source = ?1 AND target = ?2 AND found_gone IS NULL"
        )
        if not run(closing, [*tie, now]).rowcount:
            run(
                "INSERT INTO tie_changes VALUES (?1, ?2, 0, (SELECT first_read FROM readings WHERE account = ?1), ?3)",
                [*tie, now],
            )
    _unplace(db, account, friends)


class Changes:
    """Every tie that a refresh has added or removed, in memory."""

    def __init__(self, db: Database) -> None:
        rows = db.conn.execute(
            "SELECT source, target, first_seen, 1 FROM tie_changes WHERE added"
            " UNION ALL SELECT source, target, found_gone, -1 FROM tie_changes WHERE found_gone NOT NULL"
        )
        table = np.array(rows.fetchall(), np.float64).reshape(-1, 4)
        table = np.concatenate([table, table[:, [1, 0, 2, 3]]])
        near, far, self._times, self._signs = table[np.argsort(table[:, 0])].T
        self._near, self._far = near.astype(np.int64), far.astype(np.int64)

    def since(self, moment: float, accounts: Ints) -> tuple[Ints, Ints, Ints]:
        """The ties of `accounts` that differ from then: those ends, the others, and 1 if gained or -1 if lost."""
        firsts, lasts = np.searchsorted(self._near, [accounts, accounts + 1])
        lengths = lasts - firsts
        rows = np.repeat(firsts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
        rows = rows[self._times[rows] > moment]
        keys, places = np.unique(self._near[rows] << 32 | self._far[rows], return_inverse=True)
        signs = np.sign(np.bincount(places, self._signs[rows], len(keys))).astype(np.int64)
        return keys[signs != 0] >> 32, keys[signs != 0] & 0xFFFFFFFF, signs[signs != 0]


def _unplace(db: Database, account: int, friends: Sequence[int]) -> None:
    """The live partition places an account again if it has no place."""
    db.conn.execute(
        f"DELETE FROM live_members WHERE account = ?1 OR account IN {_EACH}", [account, json.dumps(friends)]
    )
