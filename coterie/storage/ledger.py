"""The ledger: who has been in which release, and the epsilon spent. It alone decides whether one more may be made.

Its rules:

- Nobody who has been forgotten is released.
- No account's epsilons add up to more than the cap. A withdrawn release still counts.
- Only differentially private releases compose. Any other two of the same people can be compared, and one that no
  epsilon bounds ends the guarantee of the rest. So such a pair needs the owner's consent.
"""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.options import Option, validate_fields
from coterie.storage import jobs, staging
from coterie.storage.database import actual_path, get_meta, set_meta, stored_path, transaction
from coterie.storage.erasure import Erased
from coterie.storage.ledger_queries import cap, stored_cap
from coterie.storage.staging import Draft

_ROUNDING = 1e-9  # three releases at 0.1 fit a budget of 0.3
_MOST_NAMED = 10
_CONSENT = {"max_epsilon": Option(float, above=0), "release_again": Option(bool), "withdraw": Option(bool)}
_THESE = "account IN (SELECT value FROM json_each(?))"

log = logging.getLogger(__name__)


class RefusedError(CoterieError):
    """The ledger does not allow a release."""


class CoveredError(RefusedError):
    """Parts of a wider community are released already, which is the usual case and no trouble."""


@dataclass(frozen=True)
class Consent:
    """What the owner has said in so many words."""

    max_epsilon: float | None = None  # the ledger's cap from now on
    release_again: bool = False  # people may be in a second release
    withdraw: bool = False  # their earlier releases were never shared, and are to be removed

    def __post_init__(self) -> None:
        validate_fields(self, _CONSENT)


@dataclass(frozen=True)
class Proposal:
    """A release that somebody wants to make."""

    accounts: Sequence[str]
    method: str
    epsilon: float | None = None
    seeded: bool = False
    community: int | None = None
    unattended: bool = False  # the daemon proposes it, and nobody asked for it by name

    @property
    def cost(self) -> float | None:
        """None if no epsilon bounds what it tells. Whoever guesses a seed can remove the noise."""
        return None if self.seeded else self.epsilon


@dataclass(frozen=True)
class Earlier:
    """A standing release that holds some of a proposal's accounts."""

    id: int
    community: int | None
    epsilon: float | None
    name: str


class Ledger:
    def __init__(self, db: Database, path: Path) -> None:
        self._db, self._path = db, path

    def adopt_cap(self, consent: Consent) -> None:
        """Make `consent.max_epsilon`, if there is one, the most that an account may spend from now on."""
        new = consent.max_epsilon or cap(self._db)
        if new > (old := stored_cap(self._db) or new):
            log.warning("The ledger's cap on epsilon rises from %g to %g.", old, new)
        set_meta(self._db, "max_epsilon", new)

    def check_complete(self, consent: Consent) -> None:
        """Raise `RefusedError` if the daemon's folder holds releases that this ledger does not know of."""
        out, prefix = get_meta(self._db, "out"), get_meta(self._db, "release_prefix")
        if consent.release_again or not (out and prefix):
            return
        folders = self._db.conn.execute("SELECT folder FROM releases WHERE folder NOT NULL")
        home, recorded = actual_path(out, self._path), {Path(folder).name for (folder,) in folders}
        if strays := sorted({path.name for path in home.glob(f"{prefix}*") if path.is_dir()} - recorded):
            raise RefusedError(
                f"{home} holds {len(strays)} releases of this crawl that its ledger lacks, such as {strays[0]}. Was a "
                "backup restored? Going on would release the same people twice. Delete those folders if they were "
                "never shared. Otherwise crawl with --release none, or pass --release-again to accept that."
            )

    def check(self, proposal: Proposal, consent: Consent) -> list[Earlier]:
        """Raise `RefusedError` unless the release may be made. Returns the earlier releases of the same people."""
        erased = Erased(self._db)
        if forgotten := sum(account in erased for account in proposal.accounts):
            raise RefusedError(f"{forgotten} of these accounts have been forgotten. Export the graph afresh.")
        earlier = self._standing(proposal.accounts)
        others = [release for release in earlier if release.community != proposal.community]
        if others and proposal.unattended and jobs.is_wider(self._db, proposal.community):
            raise CoveredError(f"Some of its members are in {_listed(others)}.")
        if proposal.epsilon is not None:
            self._check_budget(proposal.accounts, proposal.epsilon, consent.max_epsilon or cap(self._db))
        if not (consent.release_again or consent.withdraw):
            self._check_overlap(proposal, earlier)
        return earlier

    def record(
        self, proposal: Proposal, consent: Consent, draft: Draft, also: Callable[[], None] = lambda: None
    ) -> list[Earlier]:
        """Check again and write the entry, in one durable transaction with `also`. Then publish the draft."""
        draft.make_durable()
        with transaction(self._db, durable=True):
            earlier = self.check(proposal, consent)
            self.adopt_cap(consent)
            for release in earlier if consent.withdraw else ():
                self._db.conn.execute("UPDATE releases SET state = 'withdrawing' WHERE id = ?", [release.id])
                jobs.note_release(self._db, release.community, "withheld", "Its release was withdrawn.")
            self._insert(proposal, draft)
            jobs.note_release(self._db, proposal.community, "released", None)
            also()
        staging.finish(self._db, self._path)
        return earlier

    def _check_budget(self, accounts: Sequence[str], epsilon: float, most: float) -> None:
        spent = self._most_spent(accounts)
        if spent + epsilon > most * (1 + _ROUNDING):
            raise RefusedError(
                f"Epsilon {epsilon:g} would take some accounts from {spent:g} to {spent + epsilon:g}, past the "
                f"budget of {most:g}. Ask for less, or raise the ledger's cap with --max-epsilon."
            )

    def _check_overlap(self, proposal: Proposal, earlier: Sequence[Earlier]) -> None:
        clashing = [
            release
            for release in earlier
            if None in (release.epsilon, proposal.cost)
            or (proposal.unattended and release.community is not None)  # it spends on nobody twice, unasked
        ]
        if not clashing:
            return
        private = [release.epsilon is not None for release in clashing]
        harm = "Two releases of the same people can be intersected."
        if proposal.cost is None and any(private):
            harm = "This one is not differentially private, and would end their guarantee."
        elif proposal.cost is not None:
            harm = "A second would spend more epsilon." if all(private) else "No epsilon would cover both."
        (count,) = self._db.conn.execute(
            f"SELECT count(DISTINCT account) FROM ledger WHERE {_THESE}"
            " AND release IN (SELECT value FROM json_each(?))",
            [json.dumps(list(proposal.accounts)), json.dumps([release.id for release in clashing])],
        ).fetchone()
        raise RefusedError(
            f"{count:,} of these accounts are already in {_listed(clashing)}. {harm} Pass --release-again to "
            "accept that. What was never shared can be removed by --withdraw, of `release` or `anonymize`."
        )

    def _insert(self, proposal: Proposal, draft: Draft) -> None:
        run = self._db.conn.execute
        places = [
            path and stored_path(path, self._path) for path in (draft.destination, draft.staged, draft.report)
        ]
        state = "staged" if draft.staged else "published"
        release = run(
            "INSERT INTO releases (community, method, epsilon, state, flags, folder, staged, report)"
            " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            [proposal.community, proposal.method, proposal.cost, state, json.dumps(draft.flags), *places],
        ).lastrowid
        nodes: Sequence[int | None] = draft.nodes or [None] * len(proposal.accounts)
        run(
            "INSERT OR IGNORE INTO ledger (account, release, node) SELECT key, ?, value FROM json_each(?)",
            [release, json.dumps(dict(zip(proposal.accounts, nodes, strict=True)))],
        )
        if proposal.cost is not None:
            most = max(get_meta(self._db, "epsilon_spent", 0.0), self._most_spent(proposal.accounts))
            set_meta(self._db, "epsilon_spent", most)

    def _standing(self, accounts: Sequence[str]) -> list[Earlier]:
        rows = self._db.conn.execute(
            "SELECT id, community, epsilon, method, folder FROM releases WHERE state NOT LIKE 'withdraw%'"
            f" AND id IN (SELECT release FROM ledger WHERE {_THESE}) ORDER BY id",
            [json.dumps(list(accounts))],
        )
        return [
            Earlier(id_, community, epsilon, self._name(community, method, folder))
            for id_, community, epsilon, method, folder in rows
        ]

    def _name(self, community: int | None, method: str, folder: str | None) -> str:
        place = actual_path(folder, self._path) if folder else "a result without a folder"
        return f"{place} ({method}{'' if community is None else f', community {community}'})"

    def _most_spent(self, accounts: Sequence[str]) -> float:
        (spent,) = self._db.conn.execute(
            "SELECT coalesce(max(spent), 0) FROM (SELECT total(epsilon) AS spent"
            f" FROM ledger JOIN releases ON id = release WHERE {_THESE} GROUP BY account)",
            [json.dumps(list(accounts))],
        ).fetchone()
        return float(spent)


def _listed(releases: Sequence[Earlier]) -> str:
    names = ", ".join(release.name for release in releases[:_MOST_NAMED])
    if len(releases) == 1:
        return f"the release {names}"
    more = len(releases) - _MOST_NAMED
    return f"{len(releases):,} releases: {names}" + (
        f" and {more:,} more, which `coterie status --json` lists" if more > 0 else ""
    )
