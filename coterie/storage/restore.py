"""Reading a stored crawl back into memory, a column at a time: row by row, ten million ties would take a minute."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
from sqlite_utils import Database

from coterie.graph import Graph, Ints
from coterie.known import UNKNOWN_DEGREE, UNSEALED, KnownGraph, State
from coterie.storage.batch import Cursor
from coterie.storage.database import get_meta, transaction
from coterie.storage.erasure import Erased

_ACCOUNTS_AT_ONCE = 50_000


@dataclass
class StoredCrawl:
    known: KnownGraph
    ids: list[str | None]
    handles: list[str | None]
    erased: Erased
    starts: list[int]
    order: Ints
    next_position: int
    next_community: int
    cursors: dict[int, Cursor]
    requests: int
    live_labels: Ints
    live_state: dict[str, int]


def retry_failed_accounts(db: Database) -> None:
    with transaction(db):
        db.conn.execute(
            "UPDATE accounts SET state = 'waiting', position = NULL, listed = NULL, reason = NULL"
            " WHERE state = 'failed'"
        )


def restore(db: Database) -> StoredCrawl:
    state_code = " ".join(f"WHEN '{state.name.lower()}' THEN {state.value}" for state in State)
    ids, handles, degrees, states, positions = _columns(
        db,
        "accounts",
        "account",
        "handle",
        f"coalesce(degree, {UNKNOWN_DEGREE})",
        f"CASE state {state_code} END",
        "coalesce(position, -1)",
    )
    size, position_of = len(ids), np.array(positions, np.int64)
    sealed = _per_account(db, "members", size, UNSEALED)
    known = KnownGraph.restored(ties_graph(db, size), np.array(states), np.array(degrees), sealed)
    return StoredCrawl(
        known,
        ids,
        handles,
        Erased(db),
        starts=[account for (account,) in db.conn.execute("SELECT account FROM starts ORDER BY position")],
        order=np.argsort(position_of)[np.count_nonzero(position_of < 0) :].astype(np.int32),
        next_position=int(position_of.max(initial=-1)) + 1,
        next_community=db.conn.execute("SELECT coalesce(max(id) + 1, 0) FROM communities").fetchone()[0],
        cursors={account: Cursor(*rest) for account, *rest in db.conn.execute("SELECT * FROM cursors")},
        requests=db.conn.execute("SELECT requests FROM progress").fetchone()[0],
        live_labels=_per_account(db, "live_members", size, -1),
        live_state=get_meta(db, "live", {}),
    )


def _columns(db: Database, rows: str, *columns: str) -> list[list[Any]]:
    arrays = ", ".join(f"json_group_array({column})" for column in columns)
    return [orjson.loads(array) for array in db.conn.execute(f"SELECT {arrays} FROM {rows}").fetchone()]


def _per_account(db: Database, table: str, size: int, missing: int) -> Ints:
    accounts, communities = _columns(db, table, "account", "community")
    labels = np.full(size, missing, np.int32)
    labels[accounts] = communities
    return labels


def ties_graph(db: Database, size: int) -> Graph:
    parts = [np.zeros((2, 0), np.int32)]
    for first in range(0, size, _ACCOUNTS_AT_ONCE):
        some = f"ties WHERE source >= {first} AND source < {first + _ACCOUNTS_AT_ONCE}"
        parts.append(np.array(_columns(db, some, "source", "target"), np.int32))
    sources, targets = np.concatenate(parts, axis=1)
    del parts
    return Graph.from_edges(sources, targets, range(size))
