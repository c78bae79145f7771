"""The ledger as a command reaches it. While a daemon is the database's writer, a release goes through its inbox."""

from __future__ import annotations

import glob
import json
import logging
import secrets
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.files.atomic import atomic_write
from coterie.storage import staging
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.database import InUseError, beside
from coterie.storage.ledger import Consent, Earlier, Ledger, Proposal, RefusedError
from coterie.storage.staging import Draft
from coterie.system import create_private_folder

_PATIENCE = 300.0  # seconds; a daemon serves nothing while it restores a large crawl
_PLACES = ("staged", "destination", "report")

log = logging.getLogger(__name__)


def recover(file: CrawlFile, consent: Consent, destination: Path | None) -> None:
    """Start the ledger if it is new, and see to what a crash or a restore left. A running daemon has done so."""
    if not file.path.exists():
        log.info("Starting a new ledger in %s.", file.path)
    with suppress(InUseError), file.writing(create=True) as db:
        staging.finish(db, file.path)
        Ledger(db, file.path).check_complete(consent)
        if destination:
            staging.discard_unrecorded(db, file.path, destination.parent, glob.escape(destination.name))


def check(file: CrawlFile, proposal: Proposal, consent: Consent) -> None:
    with file.reading() as db:
        Ledger(db, file.path).check(proposal, consent)


def record(file: CrawlFile, proposal: Proposal, consent: Consent, draft: Draft) -> list[Earlier]:
    """`Ledger.record`, by this process or else by the one that is the writer."""
    with suppress(InUseError), file.writing() as db:
        return Ledger(db, file.path).record(proposal, consent, draft)
    request = beside(file.path, "inbox") / f"{secrets.token_hex(8)}.release"
    create_private_folder(request.parent)
    try:
        _write(request, [asdict(proposal), asdict(consent), asdict(draft)])
        answer = _await_answer(file, request)
        reply = json.loads(answer.read_bytes())
        answer.unlink()
    finally:
        request.unlink(missing_ok=True)
    if "error" in reply:
        raise (RefusedError if reply["refused"] else CoterieError)(reply["error"])
    return [Earlier(**release) for release in reply["earlier"]]


def serve_requests(db: Database, path: Path) -> None:
    """Record the releases that wait in the inbox. Each request is removed first, so that none counts twice."""
    for request in sorted(beside(path, "inbox").glob("*.release")):
        try:
            proposal, consent, draft = json.loads(request.read_bytes())
            request.unlink()
        except FileNotFoundError:  # its command gave up
            continue
        draft |= {name: draft[name] and Path(draft[name]) for name in _PLACES}
        try:
            earlier = Ledger(db, path).record(Proposal(**proposal), Consent(**consent), Draft(**draft))
            reply: object = {"earlier": list(map(asdict, earlier))}
        except CoterieError as error:
            reply = {"error": str(error), "refused": isinstance(error, RefusedError)}
        _write(request.with_suffix(".answer"), reply)


def _await_answer(file: CrawlFile, request: Path) -> Path:
    answer, deadline = request.with_suffix(".answer"), time.monotonic() + _PATIENCE
    while not answer.exists():
        try:
            with file.writing() as db:  # the writer has left
                staging.finish(db, file.path)
                serve_requests(db, file.path)
            if not answer.exists():
                raise CoterieError(
                    f"The process that held {file.path} died while recording this release. If its folder has not "
                    "appeared, run the command again."
                )
        except InUseError:
            if time.monotonic() > deadline:
                raise CoterieError(
                    f"The process that holds {file.path} does not answer. Stop it, and run the command again."
                ) from None
            time.sleep(0.05)
    return answer


def _write(path: Path, message: object) -> None:
    with atomic_write(path, private=True) as file:
        file.write(json.dumps(message, default=str).encode())
