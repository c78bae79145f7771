"""What the crawl asks of a source of friend lists."""

from __future__ import annotations

import zlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from coterie.errors import CoterieError

SKIPPED_ENTRIES = "entries that could not be read were skipped"

ProfileText = tuple[str, str]  # a display name and a bio


class Account(NamedTuple):
    id: str  # stable: a DID, not a handle
    degree: int | None = None  # as the source states it; None is unknown
    handle: str | None = None


@dataclass(frozen=True, slots=True)
class Page:
    """One step through a friend list.

    `cursor` is stored with the page's ties and handed back, perhaps after a restart. None ends the list.
    """

    friends: Sequence[Account]
    cursor: str | None = None
    partial: str | None = None  # why the list is known to be incomplete
    opted_out: Sequence[str] = ()  # ids that asked to be left out: erased if already stored
    profiles: Mapping[str, ProfileText] = field(
        default_factory=dict
    )  # by id; stored only with --keep-profiles


class UnreadableError(Exception):
    """An account's list cannot be had, after any retries. The crawl records that and goes on.

    `reason` is stored, so it names no account. An account that is `opted_out` is erased. One that is `gone` may
    come back, unless it is `deleted`: then a refresh erases it.
    """

    def __init__(
        self,
        state: Literal["gone", "private", "failed", "opted_out"],
        reason: str = "",
        *,
        deleted: bool = False,
    ) -> None:
        super().__init__(reason or state)
        self.state, self.reason, self.deleted = state, reason, deleted


class Sighting(NamedTuple):
    """What is kept of a profile, so that a refresh can tell whether the account's list has changed."""

    counts: tuple[int | None, ...] = ()  # a list is read again when these differ, or are unknown
    key: str | None = None  # whatever `check` needs to find the account cheaply

    def checksum(self, id_: str) -> int | None:
        """It is stored in place of the counts, which would show that a friend has been erased."""
        known = any(count is not None for count in self.counts)
        return (
            zlib.crc32(f"{id_} {' '.join(map(str, self.counts))}".encode(errors="replace")) if known else None
        )


Checked = dict[str, Account | UnreadableError]


class UnusableStartError(CoterieError):
    """A start account is missing or may not be read, though the source works."""


class Source(ABC):
    """Where friend lists come from. A subclass needs only `friends`."""

    lookup_batch = 0  # how many accounts one `look_up` takes; 0 if lists carry all the degrees there are
    lookup_share = 1 / 3  # look-ups make at most this share of the requests
    concurrency = 8  # accounts fetched at once, unless the user says otherwise
    host_concurrency: int | None = None  # the most on any one host, where there are many
    omits_gone = False  # whether an account that is gone is in nobody's list
    opts_out_late = False  # whether an opt-out may show only when the account itself is fetched
    keep_profiles = False  # set by the crawl; only then need a page carry `profiles`

    @property
    def name(self) -> str:
        """Which network this is. A database refuses to resume under another name."""
        return type(self).__name__

    @abstractmethod
    async def friends(self, account: Account, cursor: str | None) -> Page:
        """The next page of a list, or `UnreadableError`. A `CoterieError` stops the crawl."""

    async def resolve(self, typed: str) -> Account:
        """The account that a user means by `typed`, or a `CoterieError` that says why there is none."""
        return Account(typed)

    async def group(self, typed: str) -> Sequence[Account] | None:
        """The members, if `typed` names a group of accounts such as a starter pack, and else None."""
        return None

    async def look_up(self, accounts: Sequence[Account]) -> Sequence[Account]:
        """The same accounts with their degrees, in any order. Those that cannot be had are left out."""
        return ()

    @property
    def check_batch(self) -> int:
        """How many accounts one `check` takes. With 0, a refresh reads every list."""
        return self.lookup_batch

    async def check(self, accounts: Sequence[Account], keys: Mapping[str, str]) -> Checked:
        """By id, each account as it is now, or why it cannot be read. The list of one left out is read again.

        The accounts share a `host`, and `keys` are from their last sightings.
        """
        return {account.id: account for account in await self.look_up(accounts)}

    def sighting(self, account: Account) -> Sighting:
        """What the account's profile said when it was last seen. It sends no request."""
        return Sighting((account.degree,))

    def host(self, account: Account) -> str:
        """The server that an account's fetch waits for now, as `Client` names it."""
        return ""


def profile_text(name: object, bio: object) -> ProfileText:
    """From whatever a server sent."""
    return name if type(name) is str else "", bio if type(bio) is str else ""
