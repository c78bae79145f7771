"""Reading a stored crawl back into memory, a slice of a column at a time.

Row by row, ten million ties would take a minute. A whole column at once would pass SQLite's limit on a string.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import orjson
from sqlite_utils import Database

from coterie.graph import Graph, Ints
from coterie.jit import kernel
from coterie.known import UNKNOWN_DEGREE, UNSEALED, KnownGraph, State, TieLists
from coterie.numbering import Numbers
from coterie.storage.batch import Cursor
from coterie.storage.database import get_meta, reading, transaction
from coterie.storage.erasure import Erased
from coterie.storage.names import NO_NAME, SEPARATOR, count_accounts, joined

_ACCOUNTS_AT_ONCE = 10_000
_LISTS_AT_ONCE = 1_000


@dataclass
class StoredCrawl:
    known: KnownGraph
    numbers: Numbers
    erased: Erased
    starts: list[int]
    order: Ints
    next_position: int
    next_community: int
    wider: list[tuple[int, int, Ints]]  # id, level and members of each community above level 0, lowest first
    cursors: dict[int, Cursor]
    requests: int
    live_labels: Ints  # of the accounts in `order`
    live_state: dict[str, int]


def retry_failed_accounts(db: Database) -> None:
    with transaction(db):
        db.conn.execute(
            "UPDATE accounts SET state = 'waiting', position = NULL, listed = NULL, reason = NULL"
            " WHERE state = 'failed' AND state != 'waiting'"  # the second lets SQLite use an index
        )


def restore(db: Database, path: Path) -> StoredCrawl:
    """`db` is the writer of the database at `path`, so a second connection, which reads the ties, sees the same."""
    size = count_accounts(db)
    with ThreadPoolExecutor(1, "restore") as thread:
        ties = thread.submit(_read_ties, path)
        numbers, degrees = _read_accounts(db, size)
        states, order, next_position = _read_states(db, size)
        live_labels = _per_account(db, "live_members", size, -1)[order]
        sealed = _per_account(db, "members", size, UNSEALED)
    return StoredCrawl(
        KnownGraph.restored(ties.result(), states, degrees, sealed),
        numbers,
        Erased(db),
        starts=[account for (account,) in db.conn.execute("SELECT account FROM starts ORDER BY position")],
        order=order,
        next_position=next_position,
        next_community=next_community(db),
        wider=_read_wider(db),
        cursors={account: Cursor(*rest) for account, *rest in db.conn.execute("SELECT * FROM cursors")},
        requests=db.conn.execute("SELECT requests FROM progress").fetchone()[0],
        live_labels=live_labels,
        live_state=get_meta(db, "live", {}),
    )


def next_community(db: Database) -> int:
    last = "SELECT max(id) AS id FROM seals UNION ALL SELECT max(id) FROM past_seals"
    return int(db.conn.execute(f"SELECT coalesce(max(id) + 1, 0) FROM ({last})").fetchone()[0])


def ties_graph(db: Database, size: int) -> Graph:
    parts = [np.stack([np.repeat(sources, lengths), targets]) for sources, lengths, targets in _tie_lists(db)]
    sources, targets = np.concatenate([np.zeros((2, 0), np.int32), *parts], axis=1)
    del parts
    return Graph.from_edges(sources, targets, range(size))


def _read_accounts(db: Database, size: int) -> tuple[Numbers, Ints]:
    numbers, degrees = Numbers(size), np.empty(size, np.int32)
    columns = joined("account"), _commas(f"coalesce(degree, {UNKNOWN_DEGREE}) - {UNKNOWN_DEGREE}")
    for first, (ids, text) in _slices(db, "accounts", "id", size, *columns):
        stated = _parse(text) + UNKNOWN_DEGREE
        numbers.extend(ids or b"", len(stated), SEPARATOR, NO_NAME)
        degrees[first : first + len(stated)] = stated
    return numbers, degrees


def _read_states(db: Database, size: int) -> tuple[Ints, Ints, int]:
    """Each account's state, the finished accounts in the order fetched, and the next position in that order."""
    states, positions = np.zeros(size, np.int8), [np.zeros((0, 2), np.int64)]
    for state in State:
        rows = db.conn.execute(
            "SELECT id, coalesce(position, -1) FROM accounts WHERE state = ? AND state != 'waiting'",
            [state.name.lower()],
        )
        positions.append(np.fromiter(rows, np.dtype((np.int64, 2))))
        states[positions[-1][:, 0]] = state
    accounts, position = np.concatenate(positions).T
    order = accounts[np.argsort(position)[np.count_nonzero(position < 0) :]]
    return states, order.astype(np.int32), int(position.max(initial=-1)) + 1


def _read_wider(db: Database) -> list[tuple[int, int, Ints]]:
    rows = db.conn.execute(
        "SELECT id, level, (SELECT json_group_array(account) FROM wider_members WHERE community = id)"
        " FROM seals WHERE level ORDER BY level, id"
    )
    return [(id_, level, np.array(orjson.loads(members), np.int32)) for id_, level, members in rows]


def _per_account(db: Database, table: str, size: int, missing: int) -> Ints:
    labels = np.full(size, missing, np.int32)
    columns = _commas("account"), _commas("community")
    for _, (accounts, communities) in _slices(db, table, "account", size, *columns):
        if accounts:
            labels[_parse(accounts)] = _parse(communities)
    return labels


def _slices(
    db: Database, table: str, key: str, size: int, *columns: str
) -> Iterator[tuple[int, list[bytes]]]:
    for first in range(0, size, _ACCOUNTS_AT_ONCE):
        (row,) = db.conn.execute(
            f"SELECT {', '.join(columns)} FROM {table} WHERE {key} >= ? AND {key} < ?",
            [first, first + _ACCOUNTS_AT_ONCE],
        )
        yield first, row


def _commas(column: str) -> str:
    return f"CAST(group_concat({column}) AS BLOB)"


def _read_ties(path: Path) -> list[TieLists]:
    with reading(path) as db:
        return list(_tie_lists(db))


def _tie_lists(db: Database) -> Iterator[TieLists]:
    last = -1
    while True:
        # One row for many lists, since each row would wait its turn for the GIL.
        ((sources, lengths, targets),) = db.conn.execute(
            f"SELECT {_commas('source')}, {_commas('ties')}, {_commas('targets')}"
            " FROM (SELECT source, count(*) AS ties, group_concat(target) AS targets FROM ties"
            " WHERE source > ? GROUP BY source ORDER BY source LIMIT ?)",
            [last, _LISTS_AT_ONCE],
        )
        if sources is None:
            return
        lists = TieLists(*map(_parse, (sources, lengths, targets)))
        last = int(lists.sources.max())
        yield lists


@kernel
def _parse(text: bytes) -> Ints:
    """Whole numbers between commas."""
    commas = found = 0
    for character in text:
        commas += character == ord(",")
    numbers = np.zeros(commas + 1, np.int32)
    for character in text:
        if character == ord(","):
            found += 1
        else:
            numbers[found] = 10 * numbers[found] + character - ord("0")
    return numbers
