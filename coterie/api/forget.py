"""`coterie.forget`."""

import time
from pathlib import Path

from coterie.crawler.sources import plain_name
from coterie.errors import CoterieError
from coterie.files.atomic import PathLike
from coterie.results import Forgotten
from coterie.storage import erasure, inbox
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.database import InUseError, transaction

_PATIENCE = 300.0  # seconds; a large database takes a while to rewrite


def forget(account: str, *, db: PathLike) -> Forgotten:
    """Erase an account and its ties from a crawl, running or not, and keep it from being crawled again.

    Releases, backups and exports are not touched. They are yours to withdraw.

    Args:
        account: a stable id, a handle or a profile's URL. A name that is not stored is barred all the same.
        db: the crawl's database.

    Returns:
        A dict that says whether the `account` was `found`, names `similar` handles if not, and lists the
        `releases` that it is in.

    Raises:
        CoterieError: if `db` is not a crawl's database, or another program keeps the old rows from being wiped.

    >>> import networkx
    >>> _ = coterie.run(networkx.path_graph(4), db="my.db", start="0", release="none")
    >>> coterie.forget("1", db="my.db")["found"]
    True
    >>> coterie.status("my.db")["ties"]
    1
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
        releases = erasure.releases_of(database, file.path, [*names, erasure.handle_key(plain)])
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
