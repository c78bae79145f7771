"""GitHub's REST API, whose lists carry no counts."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote

from yarl import URL

from coterie.crawler.client import Client
from coterie.crawler.guards import is_loopback
from coterie.crawler.hosts import Host, Request
from coterie.crawler.replies import Reply, ThrottledError, as_count, as_list, as_text
from coterie.crawler.sources.base import SKIPPED_ENTRIES, Account, Checked, Page, Sighting, UnreadableError
from coterie.crawler.sources.endpoints import (
    authorize,
    check_each,
    check_throttling,
    network_name,
    next_page,
    path_prefix,
    start_error,
)
from coterie.crawler.sources.follows import FollowCounts, FollowSource
from coterie.crawler.sources.memory import Memory
from coterie.crawler.sources.walk import Direction
from coterie.errors import CoterieError

T = TypeVar("T")

RATE = 10.0  # under the secondary limit of 900 a minute
LEAST_WAIT = 60.0  # what GitHub asks for after a refusal that names no time
API_VERSION = "2022-11-28"
HIDDEN = "its profile is private, or it has no follows"

_LOGIN = re.compile(r"(?:(?:https?://[^/]+|(?:www\.)?github\.com)/|@)?(\w[\w-]*)(?:[/?#].*)?", re.ASCII)


class GithubProfile(NamedTuple):
    id: str
    login: str
    counts: FollowCounts

    @property
    def is_hidden(self) -> bool:
        """A private profile shows no follows, though whoever is reached through a follow has one."""
        return self.counts == (0, 0)


class RestSource(FollowSource):
    api = "REST"
    lookup_batch = 1
    lookup_share = 2 / 3  # a fetch needs the profile anyway, so a third would buy no choice among accounts
    opts_out_late = True
    concurrency = 1  # GitHub asks for one request at a time

    def __init__(
        self, client: Client, url: URL, token: str | None, ties: str, max_degree: int | None
    ) -> None:
        super().__init__(ties, max_degree)
        self._client, self._url, self._prefix = client, url, path_prefix(url)
        self._host = client.host(url, rate=RATE, named=True)
        self._host.least_wait = LEAST_WAIT
        self._host.headers["X-GitHub-Api-Version"] = API_VERSION
        self._host.probe = Request("user", f"{self._prefix}/user/0", _read_profile, lane="core")
        authorize(self._host, url, token)
        self._profiles: Memory[GithubProfile] = Memory()

    @property
    def name(self) -> str:
        """The two APIs can give different lists, so a database keeps to one."""
        name = f"github ({self.api})"
        if self._host.name == "api.github.com" or is_loopback(self._url):
            return network_name(name, self._url)
        return f"{name} at {self._host.name}"

    async def resolve(self, typed: str) -> Account:
        try:
            profile = await self._get("user", f"/users/{parse_login(typed)}", _read_profile)
            if profile.is_hidden:
                raise UnreadableError("private", HIDDEN)
        except UnreadableError as error:
            raise start_error(typed, error) from None
        return self._remember(profile)

    async def look_up(self, accounts: Sequence[Account]) -> Sequence[Account]:
        found = []
        for account in accounts:
            with suppress(UnreadableError):
                profile = await self._profile(account)
                found.append(Account(profile.id, self.degree(profile.counts), profile.login))
        return found

    async def check(self, accounts: Sequence[Account], keys: Mapping[str, str]) -> Checked:
        return await check_each(accounts, self._check_one)

    async def _check_one(self, account: Account) -> Account:
        profile = await self._fresh_profile(account)
        if profile.is_hidden:
            await self.read(account, "following", None)  # raises, unless the counts are false
        return self._remember(profile)

    def sighting(self, account: Account) -> Sighting:
        profile = self._profiles.get(account.id)
        return Sighting(profile.counts if profile else ())

    async def counts(self, account: Account) -> FollowCounts:
        return (await self._profile(account)).counts

    async def read(self, account: Account, direction: Direction, cursor: str | None) -> Page:
        profile = await self._profile(account)
        query = cursor or f"per_page={self.page_size}"
        target = f"/users/{quote(profile.login, safe='')}/{direction}?{query}"
        try:
            page = await self._get("list", target, partial(_read_list, self._host))
        except UnreadableError as error:
            if error.state != "gone" or (await self._fresh_profile(account)).login == profile.login:
                raise
            return await self.read(account, direction, cursor)
        if profile.is_hidden and not page.friends and cursor is None:
            raise UnreadableError("opted_out", HIDDEN)
        return page

    async def confirm(self, account: Account, direction: Direction, others: Sequence[Account]) -> Page:
        own = quote((await self._profile(account)).login, safe="")
        confirmed = []
        for other in others:
            login = quote(other.handle or "", safe="")
            follower, followed = (own, login) if direction == "following" else (login, own)
            if await self._get("check", f"/users/{follower}/following/{followed}", _read_check):
                confirmed.append(other)
        return Page(confirmed)

    async def _profile(self, account: Account) -> GithubProfile:
        return self._profiles.get(account.id) or await self._fresh_profile(account)

    async def _fresh_profile(self, account: Account) -> GithubProfile:
        """Lists are addressed by login, and a stored login may be somebody else's by now."""
        profile = await self._get("user", f"/user/{quote(account.id, safe='')}", _read_profile)
        return self._profiles.put(account.id, profile)

    def _remember(self, profile: GithubProfile) -> Account:
        self._profiles.put(profile.id, profile)
        return Account(profile.id, self.degree(profile.counts), profile.login)

    async def _get(self, call: str, target: str, read: Callable[[Reply], T]) -> T:
        return await self._client.fetch(self._host, Request(call, self._prefix + target, read, lane="core"))


def parse_login(typed: str) -> str:
    if not (match := _LOGIN.fullmatch(typed.strip().lower())):
        raise CoterieError(f"{typed!r} is not a GitHub account. Give a login or a profile's URL.")
    return match[1]


def check_access(reply: Reply) -> None:
    if reply.status == 401:
        raise CoterieError("GitHub refused the credentials (HTTP 401). Put a valid token in GITHUB_TOKEN.")
    if reply.status == 410:
        raise CoterieError(
            f"GitHub has retired version {API_VERSION} of its API, which Coterie speaks (HTTP 410). Upgrade Coterie."
        )
    if reply.status == 403 and b"rate limit" in reply.body.lower():
        raise ThrottledError(LEAST_WAIT)
    check_throttling(reply, LEAST_WAIT)


def parse_profile(id_: object, login: object, following: object, followers: object) -> GithubProfile | None:
    if type(id_) is not int or not (text := as_text(login)):
        return None
    return GithubProfile(str(id_), text, FollowCounts(as_count(following), as_count(followers)))


def _document(reply: Reply) -> Any:
    check_access(reply)
    if reply.status in (404, 451):
        raise UnreadableError("gone", "not found", deleted=reply.status == 404)
    return reply.document()


def _read_profile(reply: Reply) -> GithubProfile:
    item = _document(reply)
    if item.get("type", "User") != "User":
        raise UnreadableError("private", "it is an organisation or a bot, not a person")
    if not (
        profile := parse_profile(item["id"], item["login"], item.get("following"), item.get("followers"))
    ):
        raise ValueError("not a user")
    return profile


def _read_list(host: Host, reply: Reply) -> Page:
    cursor, partial = next_page(reply, host)
    friends = []
    for item in as_list(_document(reply)):
        profile = type(item) is dict and parse_profile(item.get("id"), item.get("login"), None, None)
        if not profile:
            partial = SKIPPED_ENTRIES
        elif item.get("type", "User") == "User":
            friends.append(Account(profile.id, None, profile.login))
    return Page(friends, cursor, partial)


def _read_check(reply: Reply) -> bool:
    check_access(reply)
    if reply.status not in (204, 404):
        raise reply.fault()
    return reply.status == 204
