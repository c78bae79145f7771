"""Reading follow lists across the federation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from urllib.parse import quote

from coterie.crawler.hosts import Host, host_name
from coterie.crawler.replies import Reply, as_list
from coterie.crawler.sources.base import (
    SKIPPED_ENTRIES,
    Account,
    Checked,
    Page,
    Sighting,
    UnreadableError,
    UnusableStartError,
    profile_text,
)
from coterie.crawler.sources.endpoints import check_each, network_name, next_page, start_error
from coterie.crawler.sources.follows import FollowCounts, FollowSource
from coterie.crawler.sources.mastodon.homes import Homes
from coterie.crawler.sources.mastodon.identities import Identities
from coterie.crawler.sources.mastodon.profiles import (
    MastodonProfile,
    home_url,
    parse_address,
    parse_profile,
    plain_text,
    usable_handle,
)
from coterie.crawler.sources.mastodon.servers import NO_API, Servers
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
    check_batch = 40
    omits_gone = False  # other servers list an account long after its own has dropped it

    def __init__(self, servers: Servers, ties: str, max_degree: int | None) -> None:
        super().__init__(ties, max_degree)
        self._servers = servers
        self._homes = Homes(servers)
        self.identities = Identities(self._homes, lambda address: self.is_erased(address, None))
        self._seem_hidden: Memory[bool] = Memory()  # in another server's copy
        self._opted_out: Memory[str] = Memory()  # their handles; other servers' copies lack `noindex`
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
            host, profile = await self._homes.by_name(
                self._servers.host(url, named=True), user, is_server=url is own
            )
            if profile.moved_to:
                raise UnusableStartError(f"The account {typed!r} has moved. Start from {profile.moved_to!r}.")
            _check_readable(profile)
            id_ = await self.identities.id_of(Account(profile.id, None, profile.handle))
        except UnreadableError as error:
            raise start_error(typed, error) from None
        self._homes.remember(id_, host, profile)
        # The handle may be typed again, which names its server, so the reply must not choose that part.
        handle = f"{(profile.handle or user).partition('@')[0]}@{host_name(url)}"
        return Account(id_, self.degree(profile.counts), handle)

    async def friends(self, account: Account, cursor: str | None) -> Page:
        """The ties that the account's server lists, with what only the friends' own servers can settle."""
        page = await super().friends(account, cursor)
        friends, opted_out, partial = [], [], page.partial
        for listed in page.friends:
            try:
                friend = listed._replace(id=await self._identify(listed, account))
                if self._seem_hidden.get(listed.id) and not self.is_erased(friend.id, friend.handle):
                    await self._ask_whether_hidden(friend, account)
            except UnreadableError as error:
                if error.state == "opted_out":
                    opted_out.append(friend.id)
                else:
                    partial = partial or "some friends' own servers could not be asked"
            else:
                friends.append(friend)
        for id_ in page.opted_out:
            with suppress(UnreadableError):
                opted_out.append(await self._identify(Account(id_, None, self._opted_out.get(id_)), account))
        return replace(page, friends=friends, partial=partial, opted_out=opted_out)

    async def check(self, accounts: Sequence[Account], keys: Mapping[str, str]) -> Checked:
        checked: Checked = {}
        if keyed := {keys[account.id]: account for account in accounts if account.id in keys}:
            host = self._homes.host_of(accounts[0].id)
            for profile in await self._homes.by_local_ids(host, list(keyed)):
                account = keyed.get(profile.local_id)
                if account and _is_same(profile, account) and not profile.suspended:
                    self._homes.remember(account.id, host, profile)
                    checked |= await check_each([account], self._as_known)
        return checked | await check_each((one for one in accounts if one.id not in checked), self._check_one)

    def sighting(self, account: Account) -> Sighting:
        found = self._homes.known(account.id)
        return Sighting(found[1].counts, found[1].local_id) if found else Sighting()

    async def counts(self, account: Account) -> FollowCounts:
        return (await self._at_home(account))[1].counts

    async def read(self, account: Account, direction: Direction, cursor: str | None) -> Page:
        host, owner = await self._at_home(account)
        profiles, page = await self._list(host, owner, direction, cursor)
        is_empty = cursor is None and not (profiles or page.cursor or page.partial)
        if is_empty and owner.may_hide and owner.counts.of(direction):
            raise UnreadableError("opted_out", "hidden lists")
        for profile in profiles:
            self._homes.shown.put((host.name, profile.id), profile)
            home = home_url(profile.id)
            if profile.opt_out or (profile.hidden and home and host_name(home) == host.name):
                self._opted_out.put(profile.id, profile.handle or profile.id)
            elif profile.hidden:
                self._seem_hidden.put(profile.id, True)
        opted_out = {profile.id for profile in profiles if self._opted_out.get(profile.id)}
        friends = [
            # Whoever is in a list has a follow, so a copied count of 0 is false.
            Account(profile.id, self.degree(profile.counts) or None, profile.handle)
            for profile in profiles
            if not (profile.id in opted_out or profile.suspended)
        ]
        return Page(friends, page.cursor, page.partial, sorted(opted_out), page.profiles)

    async def confirm(self, account: Account, direction: Direction, others: Sequence[Account]) -> Page:
        """Look for the account in each other's list, as held on its own server: short, if they are remote."""
        host, owner = await self._at_home(account)
        confirmed, opted_out, partial = [], [], None
        for other in others:
            try:
                with self._visit(other, account):
                    await self._at_home(other)
                if await self._is_listed(host, other, opposite(direction), owner):
                    confirmed.append(other)
            except UnreadableError as error:
                if error.state == "opted_out":
                    opted_out.append(other.id)
                else:
                    partial = "some follows could not be checked"
        return Page(confirmed, None, partial, opted_out)

    async def _identify(self, friend: Account, account: Account) -> str:
        with self._visit(friend, account):
            return await self.identities.id_of(friend)

    async def _ask_whether_hidden(self, friend: Account, account: Account) -> None:
        """Raises if it is, or if its server will never say. One that fails now is kept out of exports anyway."""
        try:
            with self._visit(friend, account):
                profile = (await self._homes.find(friend))[1]
        except UnreadableError as error:
            if error.state != "failed":
                raise
        else:
            _check_consent(profile)

    @contextmanager
    def _visit(self, other: Account, account: Account) -> Iterator[None]:
        """While `other`'s own server is asked, `account`'s server is free."""
        self._visiting[account.id] = other.id
        try:
            yield
        finally:
            self._visiting.pop(account.id, None)

    async def _is_listed(
        self, host: Host, owner: Account, direction: Direction, sought: MastodonProfile
    ) -> bool:
        if (shown := self._homes.shown.get((host.name, owner.id))) is None:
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
        self, host: Host, owner: MastodonProfile, direction: Direction, cursor: str | None
    ) -> tuple[list[MastodonProfile], Page]:
        target = f"/api/v1/accounts/{quote(owner.local_id, safe='')}/{direction}?"
        target += cursor or f"limit={self.page_size}"
        return await self._servers.get(
            host, "list", target, partial(_read_list, host, self.keep_profiles), "paging" if cursor else ""
        )

    async def _at_home(self, account: Account) -> tuple[Host, MastodonProfile]:
        host, profile = await self._homes.find(account)
        _check_readable(profile)
        return host, profile

    async def _as_known(self, account: Account) -> Account:
        profile = (await self._at_home(account))[1]
        # A server leaves out its domain, which need not be its own name.
        user, domain = (profile.handle or "").partition("@")[0], (account.handle or "").partition("@")[2]
        handle = f"{user}@{domain}" if user and usable_handle(account.handle) else profile.handle
        return Account(account.id, self.degree(profile.counts), handle)

    async def _check_one(self, account: Account) -> Account:
        try:
            host, profile = await self._homes.find_afresh(account)
        except UnreadableError as error:
            if error.reason == NO_API:  # as a server that is being moved or mended says too
                raise UnreadableError("failed", NO_API) from None
            raise
        if profile.suspended:  # a deleted account shows as suspended, but for WebFinger
            try:
                await self._homes.finger(host, account.id if "://" in account.id else f"acct:{account.id}")
            except UnreadableError as error:
                if error.deleted:
                    raise
        return await self._as_known(account)


def _is_same(profile: MastodonProfile, account: Account) -> bool:
    if "://" in profile.id and "://" in account.id:
        return profile.id == account.id
    return (profile.handle or "").lower().partition("@")[0] == (account.handle or "").lower().partition("@")[
        0
    ]


def _check_consent(profile: MastodonProfile) -> None:
    if profile.opt_out or profile.hidden:
        raise UnreadableError("opted_out", profile.opt_out or "hidden lists")


def _check_readable(profile: MastodonProfile) -> None:
    _check_consent(profile)
    if profile.suspended or profile.moved_to:
        raise UnreadableError("gone", "suspended" if profile.suspended else "moved")
    if profile.locked:
        raise UnreadableError("private", "it approves its followers")


def _read_list(host: Host, keep_profiles: bool, reply: Reply) -> tuple[list[MastodonProfile], Page]:
    items = as_list(reply.document())
    profiles = [profile for item in items if (profile := parse_profile(item, host.name))]
    cursor, partial = next_page(reply, host)
    texts = {}
    for item in items if keep_profiles else ():
        if (profile := parse_profile(item, host.name)) and not profile.opt_out:
            name, note = profile_text(item.get("display_name"), item.get("note"))
            texts[profile.id] = name, plain_text(note)
    return profiles, Page((), cursor, SKIPPED_ENTRIES if len(profiles) < len(items) else partial, (), texts)
