"""The durable record of who has been in which release, and of the privacy budget spent.

A release is drawn into a hidden staging folder, recorded here, and only then renamed into place. After a crash
a recorded draw is moved into place and an unrecorded one, which nobody saw, is thrown away. So no crash gives
the world two different draws, or a draw that the ledger lacks.
"""

from __future__ import annotations

import json
import logging
import math
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sqlite_utils import Database

from coterie.defaults import MAX_EPSILON
from coterie.errors import CoterieError
from coterie.storage.database import actual_path, get_meta, set_meta, stored_path, transaction, writing
from coterie.storage.erasure import Erased
from coterie.system import move_folder, sync_folder

_ROUNDING = 1e-9  # three releases at 0.1 fit a budget of 0.3

log = logging.getLogger(__name__)


class RefusedError(CoterieError):
    """The ledger does not allow a release."""


class Ledger:
    def __init__(self, db: Database, path: Path) -> None:
        self._db, self._path = db, path

    def check(
        self,
        accounts: Sequence[str],
        epsilon: float | None,
        max_epsilon: float | None = None,
        release_again: bool = False,
    ) -> None:
        """Raise `RefusedError` unless these accounts may be in one more release. No epsilon means structural."""
        erased = Erased(self._db)
        if forgotten := sum(account in erased for account in accounts):
            raise RefusedError(f"{forgotten} of these accounts have been forgotten. Export the graph afresh.")
        spent, in_structural = self._history(accounts)
        if epsilon is None:
            if in_structural and not release_again:
                raise RefusedError(
                    f"{in_structural} of these accounts are already in a release, and two releases of the same "
                    "people can be intersected. Pass --release-again to accept that."
                )
            return
        budget = MAX_EPSILON if max_epsilon is None else max_epsilon
        if not 0 < budget < math.inf:
            raise CoterieError(f"--max-epsilon must be a finite number above 0, not {budget}.")
        if spent + epsilon > budget * (1 + _ROUNDING):
            raise RefusedError(
                f"Epsilon {epsilon:g} would take some accounts from {spent:g} to {spent + epsilon:g}, past the "
                f"budget of {budget:g}. Ask for less, or raise --max-epsilon."
            )

    def communities_holding(self, accounts: Sequence[str]) -> set[int | None]:
        """The communities whose releases hold any of the accounts. None stands for any other release."""
        rows = self._db.conn.execute(
            "SELECT DISTINCT community FROM ledger JOIN releases ON id = release"
            " WHERE account IN (SELECT value FROM json_each(?))",
            [json.dumps(list(accounts))],
        )
        return {community for (community,) in rows}

    def charge(self, accounts: Sequence[str], method: str, epsilon: float | None) -> None:
        """Record a release that has no folder, before its result is shown to anyone."""
        with transaction(self._db, durable=True):
            self.record(accounts, method, epsilon)

    def publish(
        self, staged: Path, destination: Path, accounts: Sequence[str], method: str, epsilon: float | None
    ) -> None:
        with transaction(self._db, durable=True):
            self.record(accounts, method, epsilon, staged=staged, destination=destination)
        self.move_into_place()

    def record(
        self,
        accounts: Sequence[str],
        method: str,
        epsilon: float | None,
        *,
        staged: Path | None = None,
        destination: Path | None = None,
        report: Path | None = None,
        community: int | None = None,
    ) -> None:
        """Write the entry, inside the caller's durable transaction."""
        places = [path and stored_path(path, self._path) for path in (destination, staged, report)]
        if staged:
            sync_folder(staged.parent)
        release = self._db.conn.execute(
            "INSERT INTO releases (community, method, epsilon, state, folder, staged, report)"
            " VALUES (?, ?, ?, ?, ?, ?, ?)",
            [community, method, epsilon, "staged" if staged else "published", *places],
        ).lastrowid
        self._db.conn.execute(
            "INSERT OR IGNORE INTO ledger SELECT value, ? FROM json_each(?)",
            [release, json.dumps(list(accounts))],
        )
        if epsilon is not None:
            most = max(get_meta(self._db, "epsilon_spent", 0.0), self._history(accounts)[0])
            set_meta(self._db, "epsilon_spent", most)

    def move_into_place(self) -> None:
        """Finish every release that is recorded but still staged."""
        for row in list(self._db.query("SELECT id, folder, staged FROM releases WHERE state = 'staged'")):
            staged, destination = (actual_path(row[column], self._path) for column in ("staged", "folder"))
            if staged.exists():
                try:
                    move_folder(staged, destination)
                except OSError as error:
                    raise CoterieError(
                        f"Cannot move a recorded release from {staged} to {destination}: {error.strerror}. "
                        "Make way for it and run the command again."
                    ) from error
            state = "published" if destination.exists() else "lost"
            if state == "lost":
                log.warning(
                    "The release %s is recorded but missing. It may have been seen, so it counts.",
                    destination,
                )
            with transaction(self._db):
                self._db.conn.execute(
                    "UPDATE releases SET state = ?, staged = NULL WHERE id = ?", [state, row["id"]]
                )

    def discard_unrecorded(self, folder: Path, prefix: str) -> list[str]:
        """Remove the draws that a crash left unrecorded, for destinations named `prefix`..., and return those names."""
        self.move_into_place()
        drafts = list(folder.glob(f".{prefix}*.staging"))
        for staged in drafts:
            shutil.rmtree(staged, ignore_errors=True)
        return [staged.name[1:].rsplit(".", 2)[0] for staged in drafts]

    def _history(self, accounts: Sequence[str]) -> tuple[float, int]:
        """The most that any of the accounts has spent, and how many are in a structural release."""
        spent, in_structural = self._db.conn.execute(
            """
            SELECT coalesce(max(spent), 0), total(structural) FROM (
                SELECT total(epsilon) AS spent, max(epsilon IS NULL) AS structural
                FROM ledger JOIN releases ON releases.id = ledger.release
                WHERE account IN (SELECT value FROM json_each(?)) GROUP BY account)
            """,
            [json.dumps(list(accounts))],
        ).fetchone()
        return float(spent), int(in_structural)


@contextmanager
def open_ledger(db: Path) -> Iterator[Ledger]:
    with writing(db) as database:
        ledger = Ledger(database, db)
        ledger.move_into_place()
        yield ledger


def staging_folder(destination: Path) -> Path:
    """A new, hidden sibling of `destination`: on the same disk, so that the rename is atomic."""
    staged = destination.with_name(f".{destination.name}.{secrets.token_hex(4)}.staging")
    staged.mkdir(parents=True)
    return staged
