"""Reading follow lists across the federation."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from urllib.parse import quote

from yarl import URL

from coterie.crawler.guards import web_url
from coterie.crawler.hosts import Host, host_name
from coterie.crawler.replies import Reply, as_list
from coterie.crawler.sources.base import SKIPPED_ENTRIES, Account, Page, UnreadableError, UnusableStartError
from coterie.crawler.sources.endpoints import network_name, next_page, start_error
from coterie.crawler.sources.follows import Counts, FollowSource
from coterie.crawler.sources.mastodon.profiles import Profile, home_url, parse_address, parse_profile
from coterie.crawler.sources.mastodon.servers import LOOKUP, Servers
from coterie.crawler.sources.memory import Memory
from coterie.crawler.sources.walk import Direction, opposite
from coterie.errors import CoterieError

_MOST_PAGES_PER_CHECK = 25


class MastodonSource(FollowSource):
    concurrency = 32
    host_concurrency = 2
    opts_out_late = True
    page_size = 80
    check_cost = 3.0

    def __init__(self, servers: Servers, ties: str, max_degree: int | None) -> None:
        super().__init__(ties, max_degree)
        self._servers = servers
        self._seen: Memory[Profile] = Memory()  # by the server that showed it, and id
        self._opted_out: Memory[bool] = Memory()  # other servers' copies of a profile lack `noindex`
        self._visiting: dict[str, str] = {}  # by account, the friend whose home is being asked

    @property
    def name(self) -> str:
        return network_name("mastodon", self._servers.own)

    def host(self, account: Account) -> str:
        url = home_url(self._visiting.get(account.id, account.id))
        return host_name(url) if url else ""

    async def resolve(self, typed: str) -> Account:
        user, url = parse_address(typed)
        own = self._servers.own
        if url is None or (own and host_name(url) == host_name(own)):
            url = own
        if url is None:
            raise CoterieError(f"Which server is {typed!r} on? Write it as @{user}@server.")
        try:
            host, profile = await self._find(self._servers.host(url, named=True), user)
            if profile.moved_to:
                raise UnusableStartError(f"The account {typed!r} has moved. Start from {profile.moved_to!r}.")
            _check_readable(profile)
        except UnreadableError as error:
            raise start_error(typed, error) from None
        self._seen.put((host.name, profile.id), profile)
        # The handle may be typed again, which names its server, so the reply must not choose that part.
        handle = f"{profile.handle.partition('@')[0]}@{host_name(url)}"
        return Account(profile.id, self.degree(profile.counts), handle)

    async def counts(self, account: Account) -> Counts:
        return (await self._at_home(account))[1].counts

    async def read(self, account: Account, direction: Direction, cursor: str | None) -> Page:
        host, owner = await self._at_home(account)
        profiles, page = await self._list(host, owner, direction, cursor)
        is_empty = cursor is None and not (profiles or page.cursor or page.partial)
        if is_empty and owner.may_hide and owner.counts.of(direction):
            raise UnreadableError("opted_out", "hidden lists")
        for profile in profiles:
            self._seen.put((host.name, profile.id), profile)
            if profile.opt_out:
                self._opted_out.put(profile.id, True)
        opted_out = {profile.id for profile in profiles if self._opted_out.get(profile.id)}
        friends = [
            # Whoever is in a list has a follow, so a copied count of 0 is false.
            Account(profile.id, self.degree(profile.counts) or None, profile.handle)
            for profile in profiles
            if not (profile.id in opted_out or profile.suspended)
        ]
        return Page(friends, page.cursor, page.partial, sorted(opted_out))

    async def confirm(self, account: Account, direction: Direction, others: Sequence[Account]) -> Page:
        """Look for the account in each other's list, as held on its own server: short, if they are remote."""
        host, owner = await self._at_home(account)
        confirmed, opted_out, partial = [], [], None
        for other in others:
            try:
                await self._visit(other, account)
                if await self._is_listed(host, other, opposite(direction), owner):
                    confirmed.append(other)
            except UnreadableError as error:
                if error.state == "opted_out":
                    opted_out.append(other.id)
                else:
                    partial = "some follows could not be checked"
        return Page(confirmed, None, partial, opted_out)

    async def _visit(self, other: Account, account: Account) -> None:
        """Ask `other`'s own server whether its list may be read. `account`'s server is free meanwhile."""
        self._visiting[account.id] = other.id
        try:
            await self._at_home(other)
        finally:
            self._visiting.pop(account.id, None)

    async def _is_listed(self, host: Host, owner: Account, direction: Direction, sought: Profile) -> bool:
        if (shown := self._seen.get((host.name, owner.id))) is None:
            raise UnreadableError("failed")
        cursor = None
        for _ in range(_MOST_PAGES_PER_CHECK):
            profiles, page = await self._list(host, shown, direction, cursor)
            if any(profile.local_id == sought.local_id for profile in profiles):
                return True
            if (cursor := page.cursor) is None:
                return False
        raise UnreadableError("failed")

    async def _list(
        self, host: Host, owner: Profile, direction: Direction, cursor: str | None
    ) -> tuple[list[Profile], Page]:
        target = f"/api/v1/accounts/{quote(owner.local_id, safe='')}/{direction}?"
        target += cursor or f"limit={self.page_size}"
        return await self._servers.get(
            host, "list", target, partial(_read_list, host), "paging" if cursor else ""
        )

    async def _at_home(self, account: Account) -> tuple[Host, Profile]:
        """The account as its own server shows it: no other has its whole lists, or knows of `noindex`."""
        if (url := home_url(account.id)) is None:
            raise UnreadableError("failed", "its id is not an address")
        host = self._servers.host(url)
        if (profile := self._seen.get((host.name, account.id))) is None:
            if "://" not in account.id:
                host, profile = await self._find(host, account.id.rpartition("@")[0])
            elif account.handle:
                profile = await self._look_up(host, account.handle.partition("@")[0])
            else:
                host, profile = await self._find(host, account.id)
            if "://" in account.id and "://" in profile.id and profile.id != account.id:
                raise UnreadableError("gone", "its name belongs to another account")
            self._seen.put((host.name, account.id), profile)
        _check_readable(profile)
        return host, profile

    async def _find(self, host: Host, user: str) -> tuple[Host, Profile]:
        """The home and profile of a `uri`, or of a user at a domain, which need not be the server's own."""
        if "://" not in user:
            try:
                return host, await self._look_up(host, user)
            except UnreadableError as error:
                if error.state != "gone":
                    raise
            user = f"acct:{user}@{host.name}"
        target = "/.well-known/webfinger?resource=" + quote(user, safe="", errors="replace")
        user, url = await self._servers.get(host, "webfinger", target, _read_finger)
        host = self._servers.host(url)
        return host, await self._look_up(host, user)

    async def _look_up(self, host: Host, user: str) -> Profile:
        return await self._servers.get(
            host, "lookup", LOOKUP + quote(user, safe="", errors="replace"), partial(_read_profile, host)
        )


def _check_readable(profile: Profile) -> None:
    if profile.opt_out:
        raise UnreadableError("opted_out", profile.opt_out)
    if profile.suspended or profile.moved_to:
        raise UnreadableError("gone", "suspended" if profile.suspended else "moved")
    if profile.locked:
        raise UnreadableError("private", "it approves its followers")


def _read_profile(host: Host, reply: Reply) -> Profile:
    if (profile := parse_profile(reply.document(), host.name)) is None:
        raise ValueError("not an account")
    return profile


def _read_list(host: Host, reply: Reply) -> tuple[list[Profile], Page]:
    items = as_list(reply.document())
    profiles = [profile for item in items if (profile := parse_profile(item, host.name))]
    cursor, partial = next_page(reply, host)
    return profiles, Page((), cursor, SKIPPED_ENTRIES if len(profiles) < len(items) else partial)


def _read_finger(reply: Reply) -> tuple[str, URL]:
    """The user's name and home server."""
    document = reply.document()
    user = document["subject"].removeprefix("acct:").partition("@")[0]
    for link in as_list(document["links"]):
        if link.get("rel") == "self" and (url := web_url(link.get("href"))):
            return user, url.origin()
    raise UnreadableError("gone", "not found")
