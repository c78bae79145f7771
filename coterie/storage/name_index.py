"""Finding an account by its id or its handle, among millions.

An index of SQLite's own costs each new account four times as much as its row. This one is only appended to: once
a run of accounts is full, each id and handle in it gets a mark, and the marks are stored in buckets. A search opens
a bucket of every run, reads the accounts after the last run, and checks what it finds against the rows.
"""

import json
from zlib import crc32

import numpy as np
from sqlite_utils import Database

from coterie.graph import Ints
from coterie.storage.database import snapshot
from coterie.storage.names import NO_NAME, SEPARATOR, count_accounts, joined

# From the highest, a key's bits are the run, whether it is a handle's, the mark, and the account's place in the run.
# The low half is an entry, and the high half numbers its bucket.
_PLACE_BITS, _MARK_BITS, _ID_BITS = 14, 28, 26
_RUN, _HANDLE = 1 << _PLACE_BITS, 1 << _MARK_BITS
_RUN_SHIFT = _PLACE_BITS + _MARK_BITS + 1
_BUCKETS = 1 << _RUN_SHIFT - 32  # of a run
_ENTRY = np.dtype("<u4")
_LETTERS, _LETTER_BITS = 6, 5  # a letter's last five bits are the same in either case
_SPARE_BITS = _LETTERS * _LETTER_BITS - _MARK_BITS


def find_account(db: Database, id_: str) -> tuple[int, str | None] | None:
    """The number and handle of the account with this stable id."""
    found = _search(db, "account = :text", id_, _id_marks(id_.encode()).item(), 1)
    return next(((number, handle) for number, _, handle in found), None)


def handles_beginning(db: Database, prefix: str) -> list[tuple[str, str]]:
    """The ids and handles of the accounts whose handle, in lower case, begins with `prefix`."""
    text = prefix.encode()
    marks = 1 << max(_MARK_BITS - _LETTER_BITS * len(text), 0)
    begins = "lower(substr(handle, 1, length(:text))) = :text"
    return [row[1:] for row in _search(db, begins, prefix, _handle_marks(text).item(), marks)]


def index_full_runs(db: Database) -> None:
    for run in range(_indexed_runs(db), count_accounts(db) // _RUN):
        _add(db, _keys(db, run * _RUN, _RUN))


def unindex(db: Database, account: int) -> None:
    """Call before an id or a handle is erased or changed, since a mark says something of it."""
    for key in _keys(db, account, 1).tolist():
        bucket, entry = divmod(key, 1 << 32)
        for (stored,) in db.conn.execute(
            "DELETE FROM main.name_index WHERE bucket = ? RETURNING entries", [bucket]
        ).fetchall():
            entries = np.frombuffer(stored, _ENTRY)
            if others := entries[entries != entry].tobytes():
                db.conn.execute("INSERT INTO main.name_index VALUES (?, ?)", [bucket, others])


def rename(db: Database, account: int, handle: str) -> None:
    if db.conn.execute("SELECT handle IS NOT ? FROM accounts WHERE id = ?", [handle, account]).fetchone()[0]:
        unindex(db, account)
        db.conn.execute("UPDATE accounts SET handle = ? WHERE id = ?", [handle, account])
        if account < _indexed_runs(db) * _RUN:
            _add(db, _keys(db, account, 1))


def _indexed_runs(db: Database) -> int:
    ((runs,),) = db.conn.execute(f"SELECT coalesce(max(bucket) / {_BUCKETS} + 1, 0) FROM main.name_index")
    return int(runs)


def _search(db: Database, condition: str, text: str, mark: int, marks: int) -> list[tuple[int, str, str]]:
    low, high = mark * _RUN, (mark + marks) * _RUN - 1
    with snapshot(db):
        runs = _indexed_runs(db)
        rows = db.conn.execute(
            "SELECT bucket, entries FROM json_each(?) CROSS JOIN main.name_index"
            " ON bucket BETWEEN value + ? AND value + ?",
            [json.dumps(list(range(0, runs * _BUCKETS, _BUCKETS))), low >> 32, high >> 32],
        ).fetchall()
        buckets = np.repeat(
            [bucket for bucket, _ in rows], [len(entries) // _ENTRY.itemsize for _, entries in rows]
        )
        keys = buckets.astype(np.int64) << 32 | np.frombuffer(
            b"".join(entries for _, entries in rows), _ENTRY
        )
        run, key = divmod(keys, 1 << _RUN_SHIFT)
        marked = (run * _RUN + key % _RUN)[(low <= key) & (key <= high)]
        matching = f"SELECT id, account, handle FROM main.accounts WHERE {condition}"
        return sorted(
            db.conn.execute(
                f"{matching} AND id IN (SELECT value FROM json_each(:marked)) UNION ALL {matching} AND id >= :rest",
                {"text": text, "marked": json.dumps(marked.tolist()), "rest": runs * _RUN},
            )
        )


def _add(db: Database, keys: Ints) -> None:
    """One statement for all buckets, since each would wait its turn for the GIL."""
    buckets, firsts, counts = np.unique(keys >> 32, return_index=True, return_counts=True)
    spans = (firsts << 32 | counts) * _ENTRY.itemsize
    db.conn.execute(
        "INSERT INTO name_index SELECT CAST(key AS INTEGER), substr(?, (value >> 32) + 1, value & 0xFFFFFFFF)"
        " FROM json_each(?) WHERE true ON CONFLICT DO UPDATE SET entries = CAST(entries || excluded.entries AS BLOB)",
        [keys.astype(_ENTRY).tobytes(), json.dumps(dict(zip(buckets.tolist(), spans.tolist(), strict=True)))],
    )


def _keys(db: Database, first: int, count: int) -> Ints:
    """Of `count` accounts of one run, in order."""
    (texts,) = db.conn.execute(
        f"SELECT {joined('account')}, {joined('handle')} FROM main.accounts WHERE id >= ? AND id < ?",
        [first, first + count],
    )
    ids, handles = (text or b"" for text in texts)
    places = (first // _RUN << _RUN_SHIFT) + first % _RUN + np.arange(count)
    keys = [
        (places + marks(text) * _RUN)[
            np.frombuffer(text + SEPARATOR, np.uint8)[_spans(text)[0]] != ord(NO_NAME)
        ]
        for text, marks in ((ids, _id_marks), (handles, _handle_marks))
    ]
    return np.sort(np.concatenate(keys))


def _spans(text: bytes) -> tuple[Ints, Ints]:
    """Where each name in `text` begins, and its length."""
    ends = np.append(np.flatnonzero(np.frombuffer(text, np.uint8) == ord(SEPARATOR)), len(text))
    lengths = np.diff(ends, prepend=-1) - 1
    return ends - lengths, lengths


def _id_marks(ids: bytes) -> Ints:
    return np.fromiter(map(crc32, ids.split(SEPARATOR)), np.int64) % (1 << _ID_BITS)


def _handle_marks(handles: bytes) -> Ints:
    """Handles that begin alike have neighbouring marks."""
    (firsts, lengths), text = _spans(handles), np.frombuffer(handles + bytes(_LETTERS), np.uint8)
    marks = np.zeros_like(firsts)
    for place in range(_LETTERS):
        marks = marks << _LETTER_BITS | text[firsts + place] % (1 << _LETTER_BITS) * (place < lengths)
    return _HANDLE + (marks >> _SPARE_BITS)
