"""`coterie.forget`."""

import time
from pathlib import Path
from typing import Any

from coterie.crawler.sources import plain_name
from coterie.errors import CoterieError
from coterie.storage import erasure, inbox
from coterie.storage.database import InUseError, actual_path, get_meta, reading, transaction, writing

_PATIENCE = 300.0  # seconds; a large database takes a while to rewrite


def forget(account: str, *, db: str | Path) -> dict[str, Any]:
    """Erase an account and its ties from a database, running or not, and keep it from being crawled again.

    `account` is a stable id, or anything that `start` takes. The result says whether it was `found`, names the
    `similar` handles if not, and lists the `releases` that it is in. Those files, and any backups and exports, are
    yours to withdraw.
    """
    path = Path(db).expanduser()
    if not account.strip():
        raise CoterieError("Name the account to forget.")
    erasure.check_typed(account)
    with reading(path) as database:
        plain = plain_name(get_meta(database, "source", ""), account)
        found = (
            erasure.find_id(database, account)
            or erasure.find_id(database, plain)
            or erasure.find_handle(database, plain)
        )
        similar = [] if found else [handle for _, handle in erasure.namesakes(database, plain)]
    # One that is not there yet is barred under each spelling, since we cannot tell an id from a handle.
    names = [found] if found else list(dict.fromkeys([account, plain, erasure.handle_key(plain)]))
    _wait_until_done(path, [inbox.post(path, name) for name in names])
    with reading(path) as database:
        if not erasure.is_scrubbed(database, names[0]):
            raise CoterieError(
                f"The account is erased, but a program that is reading {path} keeps old copies of its rows in "
                "the file. Close that program and run this command again."
            )
        releases = erasure.releases_of(database, [*names, erasure.handle_key(plain)])
    for release in releases:
        release["folder"] = release["folder"] and str(actual_path(release["folder"], path))
    return {"account": names[0], "found": found is not None, "similar": similar, "releases": releases}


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
