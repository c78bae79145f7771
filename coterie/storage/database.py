"""Connections to a crawl's database: one writer at a time, any number of readers. Commands use `CrawlFile`."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.storage import schema
from coterie.system import create_file

WAL_LIMIT = 32 << 20
_PATIENCE = 2.0  # seconds to wait for another connection


class InUseError(CoterieError):
    """Another process is the database's writer."""


def check_exists(path: Path) -> None:
    if not path.is_file():
        raise CoterieError(f"There is no database at {path}. `coterie run` makes one.")


@contextmanager
def reading(path: Path) -> Iterator[Database]:
    """A read-only connection. Keep transactions on it short: one held open stops checkpoints."""
    check_exists(path)
    with explained(path), closing(_connect_read_only(path)) as connection:
        version = _checked_version(connection, path)
        if version == 0:
            raise CoterieError(f"{path} holds no crawl yet. Start one with `coterie run`.")
        if version < len(schema.MIGRATIONS):
            with writing(path):
                pass  # opening it migrates it
        yield Database(connection, execute_plugins=False)


@contextmanager
def writing(path: Path) -> Iterator[Database]:
    """The only writing connection, to a database that is created or migrated as needed."""
    path = path.resolve()
    if path.exists():
        with explained(path), closing(_connect_read_only(path)) as probe:
            _checked_version(probe, path)
    with _locked(path):
        if not path.exists():
            create_file(path, private=True)
        with (
            explained(path),
            closing(sqlite3.connect(path, isolation_level=None, timeout=_PATIENCE)) as connection,
        ):
            connection.executescript(
                f"""
                PRAGMA journal_mode = WAL;
                PRAGMA synchronous = NORMAL;
                PRAGMA fullfsync = ON;
                PRAGMA secure_delete = ON;
                PRAGMA cache_size = -16384;
                PRAGMA wal_autocheckpoint = 4000;
                PRAGMA journal_size_limit = {WAL_LIMIT};
                """
            )
            schema.migrate(connection)
            yield Database(connection, execute_plugins=False)


@contextmanager
def transaction(db: Database, *, durable: bool = False) -> Iterator[None]:
    """All or nothing. Any commit survives a killed process; a `durable` one survives a power cut."""
    db.conn.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
    db.conn.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.conn.commit()
    except BaseException:
        db.conn.rollback()
        raise


@contextmanager
def snapshot(db: Database) -> Iterator[None]:
    """Several reads that see one moment."""
    if db.conn.in_transaction:
        yield
        return
    db.conn.execute("BEGIN")
    try:
        yield
    finally:
        db.conn.rollback()


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's troubles with the file into messages that say what to do."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            raise _not_ours(path) from error
        if code == sqlite3.SQLITE_CORRUPT:
            raise CoterieError(f"{path} is damaged ({error}). Restore it from a backup.") from error
        if code == sqlite3.SQLITE_BUSY:
            raise CoterieError(f"Another program holds a lock on {path}. Close it and try again.") from error
        if code in (
            sqlite3.SQLITE_FULL,
            sqlite3.SQLITE_IOERR,
            sqlite3.SQLITE_READONLY,
            sqlite3.SQLITE_CANTOPEN,
        ):
            raise CoterieError(
                f"Cannot use {path}: {error}. Check the disk's free space and the file's permissions, "
                "then run the command again. What was stored is intact."
            ) from error
        raise


def truncate_wal(db: Database, patience: float = _PATIENCE) -> bool:
    """Empty the write-ahead log. False if a reader would not let go of it."""
    db.conn.execute(f"PRAGMA busy_timeout = {patience * 1000:.0f}")
    try:
        return not db.conn.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
    finally:
        db.conn.execute(f"PRAGMA busy_timeout = {_PATIENCE * 1000:.0f}")


def keep_wal_short(db: Database, path: Path) -> None:
    """Readers that overlap keep SQLite's own checkpoints from ever rewinding the log, so wait for a gap."""
    wal = beside(path, "wal")
    if wal.exists() and wal.stat().st_size > WAL_LIMIT:
        truncate_wal(db, patience=0.2)


def get_meta(db: Database, key: str, default: Any = None) -> Any:
    row = db.conn.execute("SELECT value FROM meta WHERE key = ?", [key]).fetchone()
    return default if row is None else json.loads(row[0])


def set_meta(db: Database, key: str, value: Any) -> None:
    db.conn.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", [key, json.dumps(value)])


def beside(path: Path, suffix: str) -> Path:
    """A companion file, named as SQLite names its own: `my.db-wal`."""
    real = path.resolve()
    return real.with_name(f"{real.name}-{suffix}")


def stored_path(path: Path, database: Path) -> str:
    """Relative if it lies below the database's folder, so that the two can be moved together."""
    home, real = database.resolve().parent, path.resolve()
    return str(real.relative_to(home) if real.is_relative_to(home) else real)


def actual_path(stored: str, database: Path) -> Path:
    return database.resolve().parent / stored


def _connect_read_only(path: Path) -> sqlite3.Connection:
    real = path.resolve()
    # In a read-only folder SQLite cannot make the files that WAL needs, and with no WAL it needs none.
    frozen = not os.access(real.parent, os.W_OK) and not beside(real, "wal").exists()
    return sqlite3.connect(f"{real.as_uri()}?mode=ro&immutable={frozen:d}", uri=True, isolation_level=None)


def _checked_version(connection: sqlite3.Connection, path: Path) -> int:
    application, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if application != schema.APPLICATION_ID and (
        application or version or tables or 0 < path.stat().st_size < 512
    ):
        raise _not_ours(path)
    if version > len(schema.MIGRATIONS):
        raise CoterieError(
            f"{path} was written by a newer Coterie (format {version}; this one reads up to "
            f"{len(schema.MIGRATIONS)}). Upgrade Coterie. The file was not changed."
        )
    return int(version)


def _not_ours(path: Path) -> CoterieError:
    return CoterieError(
        f"{path} is not a Coterie database, and was not changed. Name another file with --db."
    )


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The lock is on a file of its own, because closing the database's would drop SQLite's locks."""
    lock_path = beside(path, "lock")
    lock = filelock.FileLock(lock_path, mode=0o600, thread_local=False, blocking=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InUseError(
            f"{path} is in use by another Coterie process. Stop that one, or name another file with --db."
        ) from None
    except OSError as error:
        raise CoterieError(
            f"Cannot write in {path.parent}: {error.strerror}. Choose another folder with --db."
        ) from error
    try:
        yield
    finally:
        # Removed while held, so that nobody else can be holding it. Windows refuses, and the library sees to it.
        with suppress(OSError):
            lock_path.unlink()
        lock.release()
