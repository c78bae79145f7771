"""What a crawl has learnt since its last commit, and how that is written.

Each table takes one statement over a JSON array. `executemany` would hand the GIL to the busy event loop, and
wait to get it back, once for every row.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import orjson
from sqlite_utils import Database

from coterie.graph import Ints
from coterie.seal import Seal
from coterie.storage import erasure
from coterie.storage.database import set_meta, transaction
from coterie.storage.name_index import index_full_runs
from coterie.storage.names import NewAccounts

_ACCOUNTS_AT_ONCE = 8_000


class Cursor(NamedTuple):
    cursor: str
    pages: int
    listed: int


class Counts(NamedTuple):
    fetched: int
    frontier: int
    ties: int
    requests: int


@dataclass
class Batch:
    """Accounts go by their numbers. The fields stand in the order in which they are written."""

    accounts: list[NewAccounts] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    typed_starts: list[str] = field(default_factory=list)  # digests
    degrees: list[tuple[int, int]] = field(default_factory=list)
    profiles: list[tuple[int, str, str]] = field(default_factory=list)  # display name, bio
    ties: list[tuple[int, Ints]] = field(default_factory=list)
    drop_cursors: bool = False
    cursors: dict[int, Cursor] = field(default_factory=dict)
    finished: list[tuple[int, str, int, int, str | None]] = field(
        default_factory=list
    )  # state, listed, position, reason
    readings: list[tuple[int, int | None, str | None]] = field(default_factory=list)  # counts, key
    writes: list[Callable[[Database], None]] = field(default_factory=list)  # a refresh's
    seals: list[tuple[Seal, Counts]] = field(default_factory=list)
    live_members: list[tuple[Ints, Ints]] = field(default_factory=list)
    live_events: list[tuple[str, int, int | None, int]] = field(default_factory=list)
    waits: dict[str, tuple[float, str]] = field(default_factory=dict)
    erased: dict[str, list[int]] = field(default_factory=dict)  # stable ids, and their friends
    meta: dict[str, Any] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return any(vars(self).values())


def commit(db: Database, batch: Batch, counts: Counts) -> None:
    with transaction(db):
        _write_pages(db, batch)
        for write in batch.writes:
            write(db)
        for seal, then in batch.seals:
            _write_seal(db, seal, then)
        for accounts, communities in batch.live_members:
            _write_live_members(db, accounts, communities)
        if batch.live_events:
            db.conn.execute(
                f"INSERT INTO live_events (kind, community, other, fetched) {_rows(4)}",
                _json(batch.live_events),
            )
        if batch.waits:
            db.conn.execute("DELETE FROM waits WHERE until < ?", [time.time()])
            db.conn.executemany(
                "REPLACE INTO waits VALUES (?, ?, ?)", [(host, *wait) for host, wait in batch.waits.items()]
            )
        for name, friends in batch.erased.items():
            erasure.erase(db, name, friends)
        for key, value in batch.meta.items():
            set_meta(db, key, value)
        db.conn.execute("UPDATE progress SET fetched = ?, frontier = ?, ties = ?, requests = ?", counts)


def _write_pages(db: Database, batch: Batch) -> None:
    run = db.conn.execute
    _write_accounts(db, batch.accounts)
    if batch.starts:
        run("INSERT OR IGNORE INTO starts (account) SELECT value FROM json_each(?)", _json(batch.starts))
    if batch.typed_starts:
        run("INSERT OR IGNORE INTO typed_starts SELECT value FROM json_each(?)", _json(batch.typed_starts))
    if batch.degrees:
        run(f"UPDATE accounts SET degree = c1 FROM ({_rows(2)}) WHERE id = c0", _json(batch.degrees))
    if batch.profiles:
        run(
            f"INSERT INTO profiles {_rows(3)} WHERE true"
            " ON CONFLICT DO UPDATE SET name = excluded.name, bio = excluded.bio"
            " WHERE (name, bio) != (excluded.name, excluded.bio)",
            _json(batch.profiles),
        )
    if batch.ties:
        sources, targets = zip(*batch.ties, strict=True)
        pairs = _packed(np.repeat(sources, [len(some) for some in targets]), np.concatenate(targets))
        run(f"INSERT INTO ties {_PAIRS}", _json(pairs))
    if batch.drop_cursors:
        erasure.drop_cursors(db)
    if batch.cursors:
        db.conn.executemany(
            "REPLACE INTO cursors VALUES (?, ?, ?, ?)",
            [(account, *at) for account, at in batch.cursors.items()],
        )
    if batch.finished:
        finished = _json(batch.finished)
        run(
            "UPDATE accounts SET state = c1, listed = c2, position = c3, reason = c4"
            f" FROM ({_rows(5)}) WHERE id = c0",
            finished,
        )
        run(f"DELETE FROM cursors WHERE account IN ({_rows(1)})", finished)
    if batch.readings:
        run(
            f"INSERT INTO readings SELECT c0, ?2, ?2, ?2, c1, c2 FROM ({_rows(3).replace('?', '?1')}) WHERE true"
            " ON CONFLICT DO UPDATE SET last_read = ?2, checked = ?2, counts = excluded.counts, key = excluded.key",
            [*_json(batch.readings), time.time()],
        )


def _write_accounts(db: Database, pages: list[NewAccounts]) -> None:
    """Most rows are these. SQLite reads an object's keys and values three times as fast as rows in any other form."""
    for _, group in groupby(pages, lambda page: page.first // _ACCOUNTS_AT_ONCE):
        firsts, names, degrees = zip(*group, strict=True)
        # Each degree, plus one so that unknown is 0, is a row of digits in one blob.
        stated = np.concatenate(degrees).astype(np.uint32) + 1
        width = len(str(stated.max()))
        digits = (stated[:, None] // 10 ** np.arange(width, dtype=np.uint32)[::-1] % 10 + ord("0")).astype(
            np.uint8
        )
        db.conn.execute(
            "INSERT OR FAIL INTO accounts (id, account, handle, degree) SELECT ?1 + rowid, key, value,"
            " nullif(CAST(substr(?2, ?3 * rowid + 1, ?3) AS INTEGER), 0) - 1 FROM json_each(?4)",
            [firsts[0], digits.tobytes(), width, (b"{%b}" % b",".join(names)).decode()],
        )
    if pages:
        index_full_runs(db)


def _write_seal(db: Database, seal: Seal, then: Counts) -> None:
    run, community = db.conn.execute, int(seal.community)
    evidence = float(seal.conductance), float(seal.outsider_share), int(seal.unread)
    run(
        "INSERT INTO seals (id, size, sealed_at, conductance, outsider_share, unread, requests,"
        " level, strength, missing) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [
            community,
            len(seal.members),
            then.fetched,
            *evidence,
            then.requests,
            seal.level,
            seal.strength,
            seal.missing,
        ],
    )
    run(
        f"INSERT INTO {'wider_members' if seal.level else 'members'} (account, community)"
        " SELECT value, ? FROM json_each(?)",
        [community, *_json(np.sort(seal.members))],
    )
    run("INSERT INTO parts SELECT ?, value FROM json_each(?)", [community, *_json(seal.parts)])
    run("INSERT INTO jobs (community) VALUES (?)", [community])
    run("INSERT INTO events (kind, community, time) VALUES ('sealed', ?, ?)", [community, time.time()])


def _write_live_members(db: Database, accounts: Ints, communities: Ints) -> None:
    placed = communities >= 0
    db.conn.execute(
        f"REPLACE INTO live_members {_PAIRS}", _json(_packed(accounts[placed], communities[placed]))
    )
    db.conn.execute(
        "DELETE FROM live_members WHERE account IN (SELECT value FROM json_each(?))", _json(accounts[~placed])
    )


_PAIRS = "SELECT value >> 32, value & 0xFFFFFFFF FROM json_each(?)"


def _packed(firsts: Ints, seconds: Ints) -> Ints:
    """Sorted, so that the inserts walk the table once."""
    return np.sort(firsts.astype(np.int64) << 32 | seconds)


def _rows(width: int) -> str:
    columns = ", ".join(f"json_extract(value, '$[{column}]') AS c{column}" for column in range(width))
    return f"SELECT {columns} FROM json_each(?)"


def _json(values: Sequence[Any] | Ints) -> list[str]:
    return [orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY).decode()]
