"""`coterie.forget`."""

import time
from pathlib import Path
from typing import Any

from coterie.crawler.sources import plain_name
from coterie.errors import CoterieError
from coterie.storage import erasure, inbox
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.database import InUseError, transaction

_PATIENCE = 300.0  # seconds; a large database takes a while to rewrite


def forget(account: str, *, db: str | Path) -> dict[str, Any]:
    """Erase an account and its ties from a database, running or not, and keep it from being crawled again.

    `account` is a stable id, or anything that `start` takes. The result says whether it was `found`, names the
    `similar` handles if not, and lists the `releases` that it is in. Those files, and any backups and exports, are
    yours to withdraw.
    """
    file = CrawlFile(db)
    if not isinstance(account, str) or not account.strip():
        raise CoterieError("Name the account to forget.")
    erasure.check_typed(account)
    with file.reading() as database:
        plain = plain_name(file.stored(database).source or "", account)
        found = (
            erasure.find_id(database, account)
            or erasure.find_id(database, plain)
            or erasure.find_handle(database, plain)
        )
        similar = [] if found else [handle for _, handle in erasure.namesakes(database, plain)]
    # One that is not there yet is barred under each spelling, since we cannot tell an id from a handle.
    names = [found] if found else list(dict.fromkeys([account, plain, erasure.handle_key(plain)]))
    _wait_until_done(file, [inbox.post(file.path, name) for name in names])
    with file.reading() as database:
        if not erasure.is_scrubbed(database, names[0]):
            raise CoterieError(
                f"The account is erased, but a program that is reading {file.path} keeps old copies of its rows in "
                "the file. Close that program and run this command again."
            )
        releases = erasure.releases_of(database, [*names, erasure.handle_key(plain)])
    for release in releases:
        release["folder"] = release["folder"] and str(file.actual(release["folder"]))
    return {"account": names[0], "found": found is not None, "similar": similar, "releases": releases}


def _wait_until_done(file: CrawlFile, requests: list[Path]) -> None:
    """Become the writer and serve the requests, unless a running daemon serves them first."""
    deadline = time.monotonic() + _PATIENCE
    while any(request.exists() for request in requests):
        try:
            with file.writing() as database, inbox.served(file.path) as names:
                with transaction(database):
                    for name in names:
                        erasure.erase(database, name)
                    erasure.drop_cursors(database)
                erasure.scrub(database)
        except InUseError:
            if time.monotonic() > deadline:
                raise CoterieError(
                    f"The process that holds {file.path} does not answer. The request is saved, and will be carried "
                    "out before the next fetch. Run this command again to confirm it."
                ) from None
            time.sleep(0.1)
