"""A release's folder, kept in step with the ledger whatever crashes.

A release is drawn into a hidden staging folder, recorded, and only then renamed into place. After a crash a
recorded draw is moved into place and an unrecorded one, which nobody saw, is thrown away. So no crash gives the
world two different draws, or a draw that the ledger lacks. A withdrawal is recorded before its files go.
"""

from __future__ import annotations

import logging
import secrets
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.storage.database import actual_path, transaction
from coterie.system import move_folder, sync_folder

# The ledger's paths may be anybody's, so a withdrawal removes these names and nothing else.
_RELEASED_FILES = ("edges.csv", "nodes.csv", "partition.csv", "certificate.html", "certificate.json")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Draft:
    """A checked release that is not yet in the ledger. One that is only returned to a program has no folder."""

    staged: Path | None = None
    destination: Path | None = None
    report: Path | None = None
    flags: Sequence[str] = ()
    nodes: Sequence[int] = ()  # each account's released number, which a crawl keeps for the audit

    def make_durable(self) -> None:
        if self.staged and self.destination:
            refuse_existing(self.destination)
            if not self.staged.is_dir():
                raise CoterieError(f"The draft of {self.destination} is gone. Run the command again.")
            sync_folder(self.staged.parent)

    def discard(self) -> None:
        if self.staged:
            shutil.rmtree(self.staged, ignore_errors=True)
        if self.report:
            self.report.unlink(missing_ok=True)


def staging_folder(destination: Path) -> Path:
    """A new, hidden sibling of `destination`: on the same disk, so that the rename is atomic."""
    staged = destination.with_name(f".{destination.name}.{secrets.token_hex(4)}.staging")
    staged.mkdir(parents=True)
    return staged


def refuse_existing(destination: Path) -> None:
    if destination.exists() and (not destination.is_dir() or any(destination.iterdir())):
        raise CoterieError(
            f"{destination} already exists, and a release is never overwritten. Name a new folder."
        )


def finish(db: Database, path: Path) -> None:
    """Remove each release that is recorded as withdrawn, and publish each that is recorded but still staged."""
    for row in list(db.query("SELECT * FROM releases WHERE state IN ('withdrawing', 'staged') ORDER BY id")):
        staged, folder, report = (
            row[column] and actual_path(row[column], path) for column in ("staged", "folder", "report")
        )
        state = _publish(staged, folder) if row["state"] == "staged" else _remove(folder, report)
        with transaction(db):
            db.conn.execute("UPDATE releases SET state = ?, staged = NULL WHERE id = ?", [state, row["id"]])


def discard_unrecorded(db: Database, path: Path, folder: Path, pattern: str) -> list[str]:
    """Remove the draws that a crash left unrecorded, for destinations that match `pattern`, and name those."""
    finish(db, path)
    drafts = list(folder.glob(f".{pattern}.{'?' * 8}.staging"))
    for staged in drafts:
        shutil.rmtree(staged, ignore_errors=True)
    return [staged.name[1:].rsplit(".", 2)[0] for staged in drafts]


def _publish(staged: Path, destination: Path) -> str:
    try:
        if staged.exists():
            move_folder(staged, destination)
    except OSError as error:
        raise CoterieError(
            f"Cannot move a recorded release from {staged} to {destination}: {error.strerror}. "
            "Make way for it and run the command again."
        ) from error
    if destination.exists():
        return "published"
    log.warning("The release %s is recorded but missing. It may have been seen, so it counts.", destination)
    return "lost"


def _remove(folder: Path | None, report: Path | None) -> str:
    try:
        if report and report.suffix == ".html":
            report.unlink(missing_ok=True)
        if folder and (folder / "certificate.json").is_file():
            for name in _RELEASED_FILES:
                (folder / name).unlink(missing_ok=True)
            folder.rmdir()
        elif folder:
            log.warning("The withdrawn release is no longer at %s. Delete it, wherever it is now.", folder)
    except OSError as error:
        log.warning("Cannot remove all of the withdrawn release %s: %s. Delete it.", folder, error.strerror)
    return "withdrawn"
