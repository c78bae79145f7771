"""`coterie.forget`."""

import time
from pathlib import Path
from typing import Any

from coterie.errors import CoterieError
from coterie.storage import erasure, inbox
from coterie.storage.database import InUseError, actual_path, reading, transaction, writing

_PATIENCE = 300.0  # seconds; a large database takes a while to rewrite


def forget(account: str, *, db: str | Path) -> dict[str, Any]:
    """Erase an account and its ties from a database, running or not, and keep it from being crawled again.

    `account` is a stable id, a handle or a profile's URL. The result says whether it was `found`, and lists the
    `releases` that it is in. Those files, and any backups and exports, are yours to withdraw.
    """
    path = Path(db).expanduser()
    if not account.strip():
        raise CoterieError("Name the account to forget.")
    with reading(path) as database:
        found = erasure.find_account(database, account)
    # One that is not there yet is barred under both spellings, since we cannot tell an id from a handle.
    names = [found] if found else [account, erasure.handle_key(account)]
    _wait_until_done(path, [inbox.post(path, name) for name in names])
    with reading(path) as database:
        erased = erasure.Erased(database)
        digests = {"id": erased.digest(names[0]), "handle": erased.digest(erasure.handle_key(account))}
        if not database.conn.execute("SELECT scrubbed FROM erased WHERE digest = :id", digests).fetchone()[0]:
            raise CoterieError(
                f"The account is erased, but a program that is reading {path} keeps old copies of its rows in "
                "the file. Close that program and run this command again."
            )
        releases = list(
            database.query(
                "SELECT DISTINCT community, method, epsilon, folder FROM ledger JOIN releases ON id = release"
                " WHERE account IN (SELECT digest FROM erased WHERE digest = :id OR handle = :handle)",
                digests,
            )
        )
    for release in releases:
        release["folder"] = release["folder"] and str(actual_path(release["folder"], path))
    return {"account": names[0], "found": found is not None, "releases": releases}


def _wait_until_done(path: Path, requests: list[Path]) -> None:
    """Become the writer and serve the requests, unless a running daemon serves them first."""
    deadline = time.monotonic() + _PATIENCE
    while any(request.exists() for request in requests):
        try:
            with writing(path) as database, inbox.served(path) as names:
                with transaction(database):
                    for name in names:
                        erasure.erase(database, name)
                    erasure.drop_cursors(database)
                erasure.scrub(database)
        except InUseError:
            if time.monotonic() > deadline:
                raise CoterieError(
                    f"The process that holds {path} does not answer. The request is saved, and will be carried "
                    "out before the next fetch. Run this command again to confirm it."
                ) from None
            time.sleep(0.1)
