"""Bluesky, through the public AppView. No login is needed, and accounts are keyed by DID."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar
from urllib.parse import unquote, urlencode

from coterie.crawler.client import Client
from coterie.crawler.hosts import Request
from coterie.crawler.replies import Reply, as_count, as_cursor, as_list, as_text
from coterie.crawler.sources.base import (
    SKIPPED_ENTRIES,
    Account,
    Checked,
    Page,
    ProfileText,
    Sighting,
    Source,
    UnreadableError,
    UnusableStartError,
    profile_text,
)
from coterie.crawler.sources.bluesky_groups import STARTER_PACK, AccountList, parse_group
from coterie.crawler.sources.endpoints import (
    authorize,
    check_each,
    check_throttling,
    network_name,
    path_prefix,
    server_url,
    start_error,
)
from coterie.crawler.sources.follows import FollowCounts, FollowSource
from coterie.crawler.sources.memory import Memory
from coterie.crawler.sources.walk import Direction
from coterie.errors import CoterieError

T = TypeVar("T")

PUBLIC_URL = "https://public.api.bsky.app"
RATE = 8.0  # the AppView publishes no limit; this is under the 10 a second of Bluesky's other hosts
OPT_OUT = "!no-unauthenticated"

_RELATIONSHIPS_BATCH = 30
_MOST_LIST_PAGES = 1_000  # of a list to start from, so that one with no end cannot hold up the crawl
_LISTS = {
    "following": ("app.bsky.graph.getFollows", "follows"),
    "followers": ("app.bsky.graph.getFollowers", "followers"),
}
_GONE = {"AccountDeactivated": "deactivated", "AccountTakedown": "taken down", "HandleNotFound": "not found"}
_DID = re.compile(r"did:[a-z]+:[\w.:%-]*[\w.-]", re.ASCII)
_HANDLE = re.compile(r"([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?\.)+[a-z]([a-z0-9-]{0,61}[a-z0-9])?")
_PROFILE_URL = re.compile(r"(?:at://|(?:https?://)?[^/]+/profile/)([^/?#]+).*", re.IGNORECASE)


class BlueskyProfile(NamedTuple):
    did: str
    handle: str | None
    counts: FollowCounts
    opted_out: bool


def open_service(client: Client, *, ties: str, api_url: str | None, max_degree: int | None) -> Source:
    return BlueskySource(client, api_url or PUBLIC_URL, ties, max_degree)


def plain_name(typed: str) -> str:
    actor = parse_actor(typed)
    return actor if actor.startswith("did:") else f"@{actor}"


class BlueskySource(FollowSource):
    lookup_batch = 25
    concurrency = 4
    check_cost = 1 / _RELATIONSHIPS_BATCH

    def __init__(self, client: Client, address: str, ties: str, max_degree: int | None) -> None:
        super().__init__(ties, max_degree)
        self._client, self._url = client, server_url(address)
        self._prefix = path_prefix(self._url).removesuffix("/xrpc") + "/xrpc/"
        self._host = client.host(self._url, rate=RATE, named=True)
        self._host.probe = self._request(
            "app.bsky.actor.getProfile", _read_profile, actor="did:plc:" + "a" * 24
        )
        authorize(self._host, self._url, None)
        self._counts: Memory[FollowCounts] = Memory()
        self._opted_out: list[str] = []  # as look-ups showed; the next page reports them

    @property
    def name(self) -> str:
        return network_name("bluesky", self._url)

    async def resolve(self, typed: str) -> Account:
        try:
            return self._remember(await self._profile(parse_actor(typed)))
        except UnreadableError as error:
            raise start_error(typed, error) from None

    async def group(self, typed: str) -> Sequence[Account] | None:
        if (group := parse_group(_visible(typed))) is None:
            return None
        try:
            return await self._members(group)
        except UnreadableError as error:
            problem = "its author has asked not to be collected" if error.state == "opted_out" else error
            raise UnusableStartError(
                f"The starter pack or list {typed!r} cannot be read: {problem}. Check its address, or start elsewhere."
            ) from None

    async def look_up(self, accounts: Sequence[Account]) -> Sequence[Account]:
        dids = {account.id: None for account in accounts if _DID.fullmatch(account.id)}
        if not dids:
            return ()
        try:
            profiles = await self._call("app.bsky.actor.getProfiles", _read_profiles, actors=list(dids))
        except UnreadableError:
            return ()
        profiles = [profile for profile in profiles if profile.did in dids]
        self._opted_out += [profile.did for profile in profiles if profile.opted_out]
        return [self._remember(profile) for profile in profiles if not profile.opted_out]

    async def check(self, accounts: Sequence[Account], keys: Mapping[str, str]) -> Checked:
        """An account that is deactivated, taken down or deleted is missing from a batch. Its own profile says which."""
        dids = [account.id for account in accounts if _DID.fullmatch(account.id)]
        profiles = await self._call("app.bsky.actor.getProfiles", _read_profiles, actors=dids) if dids else []
        found = {profile.did: profile for profile in profiles}

        async def check_one(account: Account) -> Account:
            profile = found.get(account.id) or await self._profile(account.id)
            _consenting(profile)
            return self._remember(profile)

        return await check_each(accounts, check_one)

    def sighting(self, account: Account) -> Sighting:
        return Sighting(self._counts.get(account.id) or ())

    def counts_cost_extra(self, account: Account) -> bool:
        return self._counts.get(account.id) is None

    async def counts(self, account: Account) -> FollowCounts:
        return self._counts.get(account.id) or self._counts.put(
            account.id, (await self._profile(account.id)).counts
        )

    async def read(self, account: Account, direction: Direction, cursor: str | None) -> Page:
        method, key = _LISTS[direction]
        paging = {"cursor": cursor} if cursor else {}
        page = await self._call(
            method,
            partial(_read_list, key, self.keep_profiles),
            actor=account.id,
            limit=self.page_size,
            **paging,
        )
        earlier, self._opted_out = self._opted_out, []
        return replace(page, opted_out=[*page.opted_out, *earlier])

    async def confirm(self, account: Account, direction: Direction, others: Sequence[Account]) -> Page:
        read = partial(_read_relationships, "following" if direction == "following" else "followedBy")
        confirmed: set[str] = set()
        for start in range(0, len(others), _RELATIONSHIPS_BATCH):
            batch = [other.id for other in others[start : start + _RELATIONSHIPS_BATCH]]
            dids = await self._call("app.bsky.graph.getRelationships", read, actor=account.id, others=batch)
            if dids is None:
                self.check_cost = math.inf
                break
            confirmed |= dids
        return Page([other for other in others if other.id in confirmed])

    async def _members(self, group: AccountList) -> list[Account]:
        author = parse_actor(group.author)
        did = author if author.startswith("did:") else (await self._profile(author)).did
        uri = f"at://{did}/{group.collection}/{group.key}"
        if group.collection == STARTER_PACK:
            uri = await self._call("app.bsky.graph.getStarterPack", _read_starter_pack, starterPack=uri)
        members: list[Account] = []
        paging: dict[str, str] = {}
        for _ in range(_MOST_LIST_PAGES):
            page = await self._call(
                "app.bsky.graph.getList", _read_members, list=uri, limit=self.page_size, **paging
            )
            members += page.friends
            if page.cursor in (None, paging.get("cursor")):
                return members
            paging = {"cursor": str(page.cursor)}
        raise UnreadableError("failed", f"it has over {_MOST_LIST_PAGES:,} pages")

    async def _profile(self, actor: str) -> BlueskyProfile:
        return await self._call("app.bsky.actor.getProfile", _read_profile, actor=actor)

    def _remember(self, profile: BlueskyProfile) -> Account:
        return Account(
            profile.did, self.degree(self._counts.put(profile.did, profile.counts)), profile.handle
        )

    async def _call(self, method: str, read: Callable[[Reply], T], **parameters: Any) -> T:
        return await self._client.fetch(self._host, self._request(method, read, **parameters))

    def _request(self, method: str, read: Callable[[Reply], T], **parameters: Any) -> Request[T]:
        return Request(method, f"{self._prefix}{method}?{urlencode(parameters, doseq=True)}", read)


def parse_actor(typed: str) -> str:
    """The handle or DID in what a person typed."""
    text = _visible(typed)
    if parse_group(text):
        raise CoterieError(f"{typed!r} is a starter pack or list. Name one account.")
    if match := _PROFILE_URL.fullmatch(text):
        text = unquote(match[1])
    text = text.removeprefix("@")
    if text.lower().startswith("did:"):
        did = text.lower() if text.lower().startswith("did:plc:") else text
        if _DID.fullmatch(did):
            return did
    else:
        handle = text.lower() if "." in text else f"{text.lower()}.bsky.social"
        if _HANDLE.fullmatch(handle):
            return handle
    raise CoterieError(f"{typed!r} is not a Bluesky account. Give a handle, a DID or a profile's URL.")


def _visible(typed: str) -> str:
    """What is copied from the app comes wrapped in invisible direction marks."""
    return "".join(filter(str.isprintable, typed)).strip()


def _document(reply: Reply) -> Any:
    check_throttling(reply)
    if reply.status == 400:  # a missing account is never a 404
        error = reply.json()
        message = str(error.get("message", "")).lower()
        if error["error"] in _GONE:
            raise UnreadableError("gone", _GONE[error["error"]])
        if message.startswith(("list not found", "starter pack not found")):
            raise UnreadableError("gone", "not found")
        if message.startswith(("profile not found", "actor not found", "unable to resolve handle")):
            raise UnreadableError("gone", "not found", deleted=message.startswith("profile"))
    return reply.document()


def _parse_profile(item: Any) -> BlueskyProfile | None:
    if type(item) is not dict or not (did := as_text(item.get("did"))) or not _DID.fullmatch(did):
        return None
    labels = item.get("labels")
    opted_out = type(labels) is list and any(
        type(label) is dict and label.get("val") == OPT_OUT and not label.get("neg") for label in labels
    )
    handle = as_text(item.get("handle"))
    counts = FollowCounts(as_count(item.get("followsCount")), as_count(item.get("followersCount")))
    return BlueskyProfile(did, None if handle == "handle.invalid" else handle, counts, opted_out)


def _consenting(profile: BlueskyProfile | None) -> None:
    if profile and profile.opted_out:
        raise UnreadableError("opted_out", OPT_OUT)


def _read_profile(reply: Reply) -> BlueskyProfile:
    if (profile := _parse_profile(_document(reply))) is None:
        raise ValueError("no DID")
    _consenting(profile)
    return profile


def _read_profiles(reply: Reply) -> list[BlueskyProfile]:
    return [profile for profile in map(_parse_profile, as_list(_document(reply)["profiles"])) if profile]


def _read_list(key: str, keep_profiles: bool, reply: Reply) -> Page:
    document = _document(reply)
    _consenting(_parse_profile(document.get("subject")))
    items = as_list(document[key])
    profiles = [profile for profile in map(_parse_profile, items) if profile]
    return Page(
        [Account(profile.did, None, profile.handle) for profile in profiles if not profile.opted_out],
        as_cursor(document.get("cursor")),  # only its absence ends a list: pages may be short or empty
        SKIPPED_ENTRIES if len(profiles) < len(items) else None,
        [profile.did for profile in profiles if profile.opted_out],
        _texts(items) if keep_profiles else {},
    )


def _texts(items: list[Any]) -> dict[str, ProfileText]:
    return {
        profile.did: profile_text(item.get("displayName"), item.get("description"))
        for item in items
        if (profile := _parse_profile(item)) and not profile.opted_out
    }


def _read_starter_pack(reply: Reply) -> str:
    """The URI of the list that holds its members."""
    pack = _document(reply)["starterPack"]
    _consenting(_parse_profile(pack.get("creator")))
    if not (uri := as_text((pack.get("list") or {}).get("uri"))):
        raise UnreadableError("gone", "its list is gone")
    return uri


def _read_members(reply: Reply) -> Page:
    document = _document(reply)
    _consenting(_parse_profile(document["list"].get("creator")))
    profiles = [
        _parse_profile(item.get("subject")) for item in as_list(document["items"]) if type(item) is dict
    ]
    members = [
        Account(profile.did, None, profile.handle)
        for profile in profiles
        if profile and not profile.opted_out
    ]
    return Page(members, as_cursor(document.get("cursor")))


def _read_relationships(key: str, reply: Reply) -> set[str] | None:
    if reply.status in (404, 501):
        return None
    items = as_list(_document(reply)["relationships"])
    return {str(item.get("did")) for item in items if type(item) is dict and item.get(key)}
