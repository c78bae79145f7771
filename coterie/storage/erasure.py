"""Erasing an account from the database, and keeping it from coming back."""

import hashlib
from urllib.parse import unquote, urlsplit

from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.storage.database import get_meta, set_meta, transaction, truncate_wal


class Erased:
    """Erased ids, known by keyed digests alone. Whoever holds the file can still test a guess against them."""

    def __init__(self, db: Database) -> None:
        self._key = bytes.fromhex(get_meta(db, "salt"))
        self._digests = {digest for (digest,) in db.conn.execute("SELECT digest FROM erased")}

    def digest(self, name: str) -> bytes:
        return hashlib.blake2b(name.encode(errors="replace"), key=self._key, digest_size=16).digest()

    def add(self, name: str) -> bytes:
        self._digests.add(digest := self.digest(name))
        return digest

    def __contains__(self, name: str) -> bool:
        return bool(self._digests) and self.digest(name) in self._digests

    def __bool__(self) -> bool:
        return bool(self._digests)


def handle_key(typed: str) -> str:
    """One spelling for `@Ann`, `ann` and a profile's URL."""
    name = typed.strip()
    if name.lower().startswith(("http://", "https://")):
        url = urlsplit(name)
        name = unquote(url.path.rstrip("/").rpartition("/")[2])
        if name.startswith("@") and name.count("@") == 1:  # a Mastodon profile
            name = f"{name}@{url.netloc}"
    return "@" + name.removeprefix("@").lower()


def find_account(db: Database, typed: str) -> str | None:
    """The stable id of the account that `typed` names, by id or else by handle."""
    exact = (
        "SELECT account FROM accounts WHERE account = ?1 UNION SELECT account FROM ledger WHERE account = ?1"
    )
    loose = (
        "SELECT account FROM accounts WHERE lower(handle) = ?1 OR (account = ?1 AND handle NOT NULL) LIMIT 2"
    )
    rows = (
        db.conn.execute(exact, [typed]).fetchall()
        or db.conn.execute(loose, [handle_key(typed)[1:]]).fetchall()
    )
    if len(rows) > 1:
        raise CoterieError(f"Several accounts have the handle {typed}. Give the stable id from `accounts`.")
    return str(rows[0][0]) if rows else None


def erase_by_id(db: Database, name: str) -> None:
    for (account,) in db.conn.execute("SELECT id FROM accounts WHERE account = ?", [name]).fetchall():
        erase(db, account)
    bar(db, name, Erased(db).digest(name))


def bar(db: Database, name: str, digest: bytes) -> None:
    """Keep `name` out from now on. The ledger keeps its releases under the digest."""
    db.conn.execute("INSERT OR IGNORE INTO erased VALUES (?)", [digest])
    db.conn.execute("UPDATE OR IGNORE ledger SET account = ? WHERE account = ?", [digest, name])
    set_meta(db, "needs_scrub", True)


def erase(db: Database, account: int) -> None:
    """Delete all that is stored of an account, inside the caller's transaction."""
    run = db.conn.execute
    ties = run("DELETE FROM ties WHERE source = :id OR target = :id", {"id": account}).rowcount
    run(
        "UPDATE progress SET ties = progress.ties - ?, frontier = frontier - (state = 'waiting'),"
        " fetched = fetched - (position IS NOT NULL) FROM accounts WHERE id = ?",
        [ties, account],
    )
    for (community,) in run(
        "DELETE FROM members WHERE account = ? RETURNING community", [account]
    ).fetchall():
        run("UPDATE communities SET size = size - 1 WHERE id = ?", [community])
        run("DELETE FROM inner_members WHERE community = ? AND account = ?", [community, account])
    for table in ("starts", "cursors", "live_members"):
        run(f"DELETE FROM {table} WHERE account = ?", [account])
    run("REPLACE INTO accounts (id, state) VALUES (?, 'erased')", [account])


def scrub(db: Database) -> bool:
    """Leave no old copy of an erased row in the file or its WAL. False if a reader is in the way.

    `secure_delete` is not enough: SQLite leaves stale copies of rows behind when it rebalances pages.
    """
    if not get_meta(db, "needs_scrub"):
        return True
    db.conn.execute("VACUUM")
    if not truncate_wal(db):
        return False
    with transaction(db):
        set_meta(db, "needs_scrub", False)
    return True
