"""What the crawl asks of a source of friend lists."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from coterie.errors import CoterieError

SKIPPED_ENTRIES = "entries that could not be read were skipped"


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


class UnreadableError(Exception):
    """An account's list cannot be had, after any retries. The crawl records that and goes on.

    `reason` is stored, so it names no account. An account that is `opted_out` is erased.
    """

    def __init__(self, state: Literal["gone", "private", "failed", "opted_out"], reason: str = "") -> None:
        super().__init__(reason or state)
        self.state, self.reason = state, reason


class UnusableStartError(CoterieError):
    """A start account is missing or may not be read, though the source works."""


class Source(ABC):
    """Where friend lists come from. A subclass needs only `friends`."""

    lookup_batch = 0  # how many accounts one `look_up` takes; 0 if lists carry all the degrees there are
    lookup_share = 1 / 3  # look-ups make at most this share of the requests
    concurrency = 8  # accounts fetched at once, unless the user says otherwise
    host_concurrency: int | None = None  # the most on any one host, where there are many
    opts_out_late = False  # whether an opt-out may show only when the account itself is fetched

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

    async def look_up(self, accounts: Sequence[Account]) -> Sequence[Account]:
        """The same accounts with their degrees, in any order. Those that cannot be had are left out."""
        return ()

    def host(self, account: Account) -> str:
        """The server that an account's fetch waits for now, as `Client` names it."""
        return ""
