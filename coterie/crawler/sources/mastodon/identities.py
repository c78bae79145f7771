"""One id for one person, whichever server lists them.

The id is the actor's URI. A server before Mastodon 4.2 gives only an address, so the URI is then asked for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from coterie.crawler.sources.base import Account, UnreadableError
from coterie.crawler.sources.mastodon.homes import Homes
from coterie.crawler.sources.memory import Memory


class Identities:
    def __init__(self, homes: Homes, is_erased: Callable[[str], bool]) -> None:
        self.addresses: set[str] = set()  # of those who are stored under theirs, and keep it as their id
        self._homes, self._is_erased = homes, is_erased
        self._uris: Memory[str] = Memory()  # by address

    async def id_of(self, account: Account) -> str:
        """The id to store an account under, as one server lists it. `UnreadableError` if that cannot be told now."""
        address = (account.handle or account.id).lower()
        if address in self.addresses or self._is_erased(address):
            return address
        if "://" in account.id:
            if account.id.startswith(f"https://{address.partition('@')[2]}/"):
                self._uris.put(address, account.id)
            return account.id
        if uri := self._uris.get(address) or await self._ask(address):
            return self._uris.put(address, uri)
        self.addresses.add(address)
        return address

    async def _ask(self, address: str) -> str | None:
        homes = self._homes
        with _unless_failed():
            return (await homes.finger(homes.host_of(address), f"acct:{address}"))[1]
        with _unless_failed():
            id_ = (await homes.find(Account(address)))[1].id
            return id_ if "://" in id_ else None
        return None


@contextmanager
def _unless_failed() -> Iterator[None]:
    """Pass over a refusal. A failure is raised, since the answer may come later."""
    try:
        yield
    except UnreadableError as error:
        if error.state == "failed":
            raise
