"""Any server that speaks the plain protocol (see docs/crawling.md)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any
from urllib.parse import quote

from coterie.crawler.client import Client
from coterie.crawler.hosts import Request
from coterie.crawler.replies import MAX_ID_LENGTH, Reply, as_count, as_cursor, as_list, as_text
from coterie.crawler.sources.base import (
    SKIPPED_ENTRIES,
    Account,
    Checked,
    Page,
    Source,
    UnreadableError,
    UnusableStartError,
    profile_text,
)
from coterie.crawler.sources.endpoints import authorize, check_each, path_prefix, read_token, server_url
from coterie.errors import CoterieError

RATE = 5.0
TOKEN_VARIABLE = "COTERIE_SOURCE_TOKEN"


class PlainSource(Source):
    lookup_batch = 1

    def __init__(self, client: Client, address: str) -> None:
        url = server_url(address)
        self.address = str(url.origin().with_user(None)) + path_prefix(url)
        self._client = client
        self._prefix = path_prefix(url) + "/accounts/"
        self._host = client.host(url, rate=RATE, named=True)
        self._host.probe = Request("account", self._path("coterie-probe"), _read_account)
        authorize(self._host, url, read_token(TOKEN_VARIABLE))

    @property
    def name(self) -> str:
        return "plain"

    async def resolve(self, typed: str) -> Account:
        try:
            return await self._client.fetch(self._host, Request("account", self._path(typed), _read_account))
        except UnreadableError as error:
            if error.state == "private":
                return Account(typed)
            problem = "has no account" if error.state == "gone" else f"gave {error} for"
            raise UnusableStartError(
                f"{self._host.origin} {problem} {typed!r}. Check --start and the address."
            ) from None

    async def friends(self, account: Account, cursor: str | None) -> Page:
        target = self._path(account.id) + "/friends"
        if cursor is not None:
            target += "?cursor=" + quote(cursor, safe="")
        read = _read_page_and_profiles if self.keep_profiles else _read_page
        return await self._client.fetch(self._host, Request("friends", target, read))

    async def look_up(self, accounts: Sequence[Account]) -> Sequence[Account]:
        return [found for found in (await self.check(accounts, {})).values() if isinstance(found, Account)]

    async def check(self, accounts: Sequence[Account], keys: Mapping[str, str]) -> Checked:
        return await check_each(accounts, self._with_degree)

    async def _with_degree(self, account: Account) -> Account:
        request = Request("account", self._path(account.id), _read_account)
        return account._replace(degree=(await self._client.fetch(self._host, request)).degree)

    def _path(self, id_: str) -> str:
        if id_.isascii() and id_.isalnum():
            return self._prefix + id_
        if id_ in (".", ".."):
            return self._prefix + "%2E" * len(id_)
        return self._prefix + quote(id_, safe="", errors="replace")


def _document(reply: Reply) -> Any:
    if reply.status in (404, 410):
        raise UnreadableError("gone", f"HTTP {reply.status}", deleted=reply.status == 410)
    if reply.status == 403:
        raise UnreadableError("private", "HTTP 403")
    if reply.status == 401:
        raise CoterieError(f"The server wants credentials (HTTP 401). Put a valid token in {TOKEN_VARIABLE}.")
    return reply.document()


def _account(item: Any) -> Account | None:
    if type(item) is not dict:
        return None
    id_ = item.get("id")
    id_ = str(id_) if type(id_) is int else as_text(id_)
    return Account(id_, as_count(item.get("degree"))) if id_ else None


def _read_account(reply: Reply) -> Account:
    if (account := _account(_document(reply))) is None:
        raise ValueError("no id")
    return account


def _all_well_formed(items: list[Any]) -> list[Account] | None:
    """The usual page, checked a column at a time, which takes half as long as `_account` on each item."""
    try:
        ids, degrees = [item["id"] for item in items], [item["degree"] for item in items]
        fit = "".join(ids).isascii() and all(ids) and max(map(len, ids)) <= MAX_ID_LENGTH
    except (KeyError, TypeError, ValueError):
        return None
    if fit and set(map(type, degrees)) == {int} and min(degrees) >= 0 and max(degrees) < 2**31:
        return list(map(tuple.__new__, repeat(Account), zip(ids, degrees, repeat(None))))
    return None


def _read_page(reply: Reply) -> Page:
    document = _document(reply)
    items = as_list(document["friends"])
    friends = _all_well_formed(items) or [account for account in map(_account, items) if account]
    partial = SKIPPED_ENTRIES if len(friends) < len(items) else None
    return Page(friends, as_cursor(document.get("next")), partial)


def _read_page_and_profiles(reply: Reply) -> Page:
    page, items = _read_page(reply), _document(reply)["friends"]
    profiles = {
        account.id: profile_text(item.get("name"), item.get("bio"))
        for item in items
        if (account := _account(item))
    }
    return replace(page, profiles=profiles)
