"""Erasing an account from the database, and keeping it from coming back."""

import hashlib
import json
import re
from pathlib import Path
from urllib.parse import unquote

from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.results import PastRelease
from coterie.storage import ledger_queries
from coterie.storage.database import get_meta, transaction, truncate_wal
from coterie.storage.name_index import find_account, handles_beginning, unindex

# The tables whose rows belong to the account in their column `account`.
BY_ACCOUNT = (
    "members", "wider_members", "past_members", "starts", "cursors", "live_members", "profiles",
    "readings", "refresh_queue", "absences",
)  # fmt: skip

# Every account that is the source of a tie, found by leaping from one to the next.
_LISTERS = """
    WITH RECURSIVE listers(id) AS (
        SELECT min(source) FROM ties
        UNION ALL SELECT (SELECT min(source) FROM ties WHERE source > id) FROM listers WHERE id NOT NULL
    ) SELECT id FROM listers
"""


class Erased:
    """Erased ids, known by keyed digests alone. Whoever holds the file can still test a guess against them."""

    def __init__(self, db: Database) -> None:
        self._key = _key(db)
        self._digests = {digest for (digest,) in db.conn.execute("SELECT digest FROM erased")}

    def digest(self, name: str) -> bytes:
        return _digest(self._key, name)

    def add(self, name: str) -> None:
        self._digests.add(self.digest(name))

    def __contains__(self, name: str) -> bool:
        return bool(self._digests) and self.digest(name) in self._digests

    def __bool__(self) -> bool:
        return bool(self._digests)


def _key(db: Database) -> bytes:
    return bytes.fromhex(get_meta(db, "salt"))


def _digest(key: bytes, name: str) -> bytes:
    return hashlib.blake2b(name.encode(errors="replace"), key=key, digest_size=16).digest()


def handle_key(typed: str) -> str:
    """One spelling for `@Ann`, `ann` and a profile's URL."""
    name = typed.strip()
    if name.lower().startswith(("http://", "https://")):
        host, _, path = re.split("[?#]", name)[0].partition("://")[2].partition("/")
        name = unquote(path.rstrip("/").rpartition("/")[2]) or name
        if name.startswith("@") and name.count("@") == 1:  # a Mastodon profile
            name = f"{name}@{host}"
    return "@" + name.removeprefix("@").lower()


def check_typed(typed: str) -> None:
    try:
        typed.encode()
    except UnicodeEncodeError:
        raise CoterieError(f"{typed!a} is not text. Set the terminal to UTF-8 and type it again.") from None


def find_id(db: Database, name: str) -> str | None:
    """`name`, if it is the stable id of an account that is stored or has been released."""
    released = db.conn.execute("SELECT 1 FROM ledger WHERE account = ?", [name]).fetchone()
    return name if released or find_account(db, name) else None


def find_handle(db: Database, name: str) -> str | None:
    """The stable id of the account that has the handle `name`."""
    handle = handle_key(name)[1:]
    server = handle.partition("@")[2]
    # A Mastodon profile's URL names the account's server, which need not be the domain in its handle.
    found = [
        id_
        for id_, theirs in namesakes(db, name)
        if theirs.lower() == handle
        or (id_.startswith(f"https://{server}/") and theirs.lower().startswith(handle.removesuffix(server)))
    ]
    if len(found) > 1:
        raise CoterieError(f"Several accounts have the handle {name}. Give its id: {' or '.join(found)}.")
    return found[0] if found else None


def namesakes(db: Database, name: str) -> list[tuple[str, str]]:
    """The ids and handles of the accounts whose handle is `name`, but for what follows a `.` or an `@`."""
    user = re.split("[.@]", handle_key(name)[1:])[0]
    return [
        (id_, handle)
        for id_, handle in handles_beginning(db, user)
        if handle[len(user) : len(user) + 1] in ("", ".", "@")
    ]


def erase(db: Database, name: str, friends: list[int] | None = None) -> None:
    """Delete all that is stored of the id `name` and keep it out, inside the caller's transaction.

    A running crawl knows the numbers of its `friends`. Without them, each account that was read is asked.
    """
    run, key = db.conn.execute, _key(db)
    number, handle = find_account(db, name) or (None, None)
    run(
        "INSERT INTO erased VALUES (?, ?, 0) ON CONFLICT DO UPDATE SET scrubbed = 0",
        [_digest(key, name), handle and _digest(key, handle_key(handle))],
    )
    run("UPDATE OR IGNORE ledger SET account = ?, node = NULL WHERE account = ?", [_digest(key, name), name])
    if number is not None:
        _delete_account(db, number, _delete_ties(db, number, friends))


def releases_of(db: Database, path: Path, names: list[str]) -> list[PastRelease]:
    """The standing releases that hold an erased account, which is known by its id or its `handle_key`."""
    marks = ", ".join(f"?{place}" for place, _ in enumerate(names, 1))
    holding = (
        "state != 'withdrawn' AND id IN (SELECT release FROM ledger WHERE account IN"
        f" (SELECT digest FROM erased WHERE digest IN ({marks}) OR handle IN ({marks})))"
    )
    return ledger_queries.releases(db, path, holding, [_digest(_key(db), name) for name in names])


def drop_cursors(db: Database) -> None:
    """A server's cursor may hold an erased id, so lists that are read in part begin again."""
    db.conn.execute("DELETE FROM cursors")


def _delete_ties(db: Database, account: int, friends: list[int] | None) -> list[int]:
    """Return who it was tied to. Ties are sorted by source alone, so each possible source is asked."""
    run = db.conn.execute
    sources = _LISTERS if friends is None else "SELECT value FROM json_each(:friends)"
    values = {"account": account, "friends": json.dumps(friends)}
    deleted = run("DELETE FROM ties WHERE source = :account RETURNING target", values).fetchall()
    deleted += run(
        f"DELETE FROM ties WHERE source IN ({sources}) AND target = :account RETURNING source", values
    )
    return [friend for (friend,) in deleted]


def _delete_account(db: Database, account: int, friends: list[int]) -> None:
    run = db.conn.execute
    # A count that is one too high would give each friend away. Those still waiting are mended when fetched.
    run(
        "UPDATE accounts SET listed = max(listed - 1, 0), degree = max(degree - 1, 0)"
        " WHERE position NOT NULL AND id IN (SELECT value FROM json_each(?))",
        [json.dumps(friends)],
    )
    run(
        "UPDATE progress SET ties = progress.ties - ?, frontier = frontier - (state = 'waiting'),"
        " fetched = fetched - (position IS NOT NULL) FROM accounts WHERE id = ?",
        [len(friends), account],
    )
    for members, seals in (("nested_members", "seals"), ("past_members", "past_seals")):
        for (community,) in run(f"SELECT community FROM {members} WHERE account = ?", [account]).fetchall():
            run(f"UPDATE {seals} SET size = size - 1 WHERE id = ?", [community])
            run("DELETE FROM inner_members WHERE community = ? AND account = ?", [community, account])
            run("UPDATE analyses SET centralities = NULL WHERE community = ?", [community])
    for table in BY_ACCOUNT:
        run(f"DELETE FROM {table} WHERE account = ?", [account])
    run("DELETE FROM tie_changes WHERE source = ?1 OR target = ?1", [account])
    run("DELETE FROM absences WHERE other = ?", [account])
    unindex(db, account)
    run("REPLACE INTO accounts (id, state) VALUES (?, 'erased')", [account])


def is_scrubbed(db: Database, name: str) -> bool:
    row = db.conn.execute(
        "SELECT scrubbed FROM erased WHERE digest = ?", [_digest(_key(db), name)]
    ).fetchone()
    return bool(row[0])


def scrub(db: Database) -> bool:
    """Leave no old copy of an erased row in the file or its WAL. False if a reader is in the way.

    `secure_delete` is not enough: SQLite leaves stale copies of rows behind when it rebalances pages.
    """
    if not db.conn.execute("SELECT 1 FROM erased WHERE NOT scrubbed").fetchone():
        return True
    db.conn.execute("VACUUM")
    if not truncate_wal(db):
        return False
    with transaction(db):
        db.conn.execute("UPDATE erased SET scrubbed = 1")
    return True
