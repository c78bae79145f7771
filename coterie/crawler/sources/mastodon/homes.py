"""Finding an account on its own server. No other has its whole lists, or knows whether it has opted out."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from urllib.parse import quote, urlencode

from yarl import URL

from coterie.crawler.guards import web_url
from coterie.crawler.hosts import Host, host_name
from coterie.crawler.replies import Reply, as_list
from coterie.crawler.sources.base import Account, UnreadableError
from coterie.crawler.sources.mastodon.profiles import MastodonProfile, home_url, parse_profile, usable_handle
from coterie.crawler.sources.mastodon.servers import LOOKUP, Servers
from coterie.crawler.sources.memory import Memory


class Homes:
    def __init__(self, servers: Servers) -> None:
        self._servers = servers
        self.shown: Memory[MastodonProfile] = Memory()  # by the server that showed it, and id
        self._found: Memory[tuple[Host, MastodonProfile]] = Memory()  # by id

    def known(self, id_: str) -> tuple[Host, MastodonProfile] | None:
        """What `find` gives, if that takes no request."""
        if found := self._found.get(id_):
            return found
        url = home_url(id_)
        profile = url and self.shown.get((host_name(url), id_))
        return (self._servers.host(url), profile) if url and profile else None

    def remember(self, id_: str, host: Host, profile: MastodonProfile) -> tuple[Host, MastodonProfile]:
        return self._found.put(id_, (host, profile))

    async def find(self, account: Account) -> tuple[Host, MastodonProfile]:
        return self.known(account.id) or await self.find_afresh(account)

    async def find_afresh(self, account: Account) -> tuple[Host, MastodonProfile]:
        host = self.host_of(account.id)
        if "://" in account.id:
            return self.remember(account.id, *await self._by_uri(host, account))
        return self.remember(account.id, *await self.by_name(host, account.id.rpartition("@")[0]))

    def host_of(self, id_: str) -> Host:
        if (url := home_url(id_)) is None:
            raise UnreadableError("failed", "its id is not an address")
        return self._servers.host(url)

    async def by_name(
        self, host: Host, user: str, *, is_server: bool = False
    ) -> tuple[Host, MastodonProfile]:
        """The home and profile of a URI, or of a user at a domain, which may be a mere website."""
        if "://" in user:
            return await self._look_up_at(*await self.finger(host, user))
        if is_server:
            with suppress(UnreadableError):
                return host, await self._look_up(host, user)
        try:
            found = await self.finger(host, f"acct:{user}@{host.name}")
        except UnreadableError:
            return host, await self._look_up(host, user)
        return await self._look_up_at(*found)

    async def by_local_ids(self, host: Host, local_ids: Sequence[str]) -> list[MastodonProfile]:
        """Those that the server still has, or none if it is older than this call."""
        target = "/api/v1/accounts?" + urlencode([("id[]", local_id) for local_id in local_ids])
        try:
            return await self._servers.ask(host, "accounts", target, partial(_read_profiles, host))
        except UnreadableError:
            return []

    async def finger(self, host: Host, resource: str) -> tuple[str, str]:
        """The user's name and URI, by WebFinger."""
        target = "/.well-known/webfinger?resource=" + quote(resource, safe="", errors="replace")
        return await self._servers.ask(host, "webfinger", target, _read_finger)

    async def _by_uri(self, host: Host, account: Account) -> tuple[Host, MastodonProfile]:
        """Its handle saves a request, but may be stale, or somebody else's by now."""
        missing = None
        if handle := usable_handle(account.handle):
            try:
                profile = await self._look_up(host, handle.partition("@")[0])
            except UnreadableError as error:
                if error.state != "gone":
                    raise
                missing = error
            else:
                if _may_be(profile, account):
                    return host, profile
        try:
            found = await self.finger(host, account.id)
        except UnreadableError as error:
            raise (missing if missing and error.state == "gone" and not error.deleted else error) from None
        try:
            host, profile = await self._look_up_at(*found)
        except UnreadableError as error:
            error.deleted = False  # WebFinger knows it
            raise
        if not _may_be(profile, account):
            raise UnreadableError("gone", "its name belongs to another account")
        return host, profile

    async def _look_up_at(self, user: str, uri: str) -> tuple[Host, MastodonProfile]:
        host = self._servers.host(URL(uri).origin())
        profile = await self._look_up(host, user)
        return host, profile if "://" in profile.id else profile._replace(id=uri)

    async def _look_up(self, host: Host, user: str) -> MastodonProfile:
        target = LOOKUP + quote(user, safe="", errors="replace")
        return await self._servers.get(host, "lookup", target, partial(_read_profile, host))


def _may_be(profile: MastodonProfile, account: Account) -> bool:
    return profile.id == account.id or "://" not in profile.id


def _read_profile(host: Host, reply: Reply) -> MastodonProfile:
    if (profile := parse_profile(reply.document(), host.name)) is None:
        raise ValueError("not an account")
    return profile


def _read_profiles(host: Host, reply: Reply) -> list[MastodonProfile]:
    items = reply.json() if reply.status == 200 else None
    return (
        [found for item in items if (found := parse_profile(item, host.name))] if type(items) is list else []
    )


def _read_finger(reply: Reply) -> tuple[str, str]:
    if reply.status == 400 or reply.body.lstrip().startswith(b"<"):  # a web page: trying again will not help
        raise UnreadableError("gone", "not found")
    document = reply.document()
    user = document["subject"].removeprefix("acct:").partition("@")[0]
    for link in as_list(document["links"]):
        if link.get("rel") == "self" and web_url(link.get("href")):
            return user, link["href"]
    raise UnreadableError("gone", "not found")
