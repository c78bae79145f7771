"""GitHub's GraphQL API. One request brings the start of both lists, with each member's counts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import orjson

from coterie.crawler.hosts import Request
from coterie.crawler.replies import FaultError, Reply, ThrottledError, as_cursor, as_list
from coterie.crawler.sources.base import (
    SKIPPED_ENTRIES,
    Account,
    Checked,
    Page,
    ProfileText,
    UnreadableError,
    profile_text,
)
from coterie.crawler.sources.follows import FollowCounts
from coterie.crawler.sources.github.rest import (
    HIDDEN,
    LEAST_WAIT,
    GithubProfile,
    RestSource,
    check_access,
    parse_profile,
)
from coterie.crawler.sources.memory import Memory
from coterie.crawler.sources.walk import Direction
from coterie.errors import CoterieError

SUMMARY = "fragment Summary on User { databaseId login following { totalCount } followers { totalCount } }"
QUERY = (
    """
query Lists($login: String!, $after: String,
            $following: Boolean!, $followingSize: Int!, $followers: Boolean!, $followersSize: Int!) {
  user(login: $login) {
    ...Summary
    followingPage: following(first: $followingSize, after: $after) @include(if: $following) {
      pageInfo { hasNextPage endCursor }
      nodes { ...Summary }
    }
    followersPage: followers(first: $followersSize, after: $after) @include(if: $followers) {
      pageInfo { hasNextPage endCursor }
      nodes { ...Summary }
    }
  }
}
"""
    + SUMMARY
)
QUERY_WITH_PROFILES = QUERY.replace("databaseId login", "databaseId login name bio")

_BOTH: tuple[Direction, ...] = ("following", "followers")
_SMALLEST_PAGE = 5
_GROW_AFTER = 100  # answers in a row, before a page twice the size is tried again
_REFUSALS = ("FORBIDDEN", "INSUFFICIENT_SCOPES")


class Listing(NamedTuple):
    members: list[GithubProfile]
    cursor: str | None
    partial: str | None
    texts: dict[str, ProfileText]


class OwnerLists(NamedTuple):
    owner: GithubProfile
    pages: dict[Direction, Listing]


class GraphQLSource(RestSource):
    """REST serves for what GraphQL cannot ask: the login of an id, and whether one user follows another."""

    api = "GraphQL"
    lookup_batch = 0
    check_batch = 50
    opts_out_late = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._endpoint = self._prefix.removesuffix("/v3") + "/graphql"
        self._first_pages: Memory[OwnerLists] = Memory(size=256, seconds=3600)
        self._page_that_works, self._answers_in_a_row = self.page_size, 0

    async def check(self, accounts: Sequence[Account], keys: Mapping[str, str]) -> Checked:
        logins = {f"u{place}": account.handle for place, account in enumerate(accounts) if account.handle}
        profiles = {}
        if logins:
            body = orjson.dumps({"query": counts_query(list(logins)), "variables": logins})
            request = Request("counts", self._endpoint, _read_profiles, lambda _: body, "graphql")
            profiles = await self._client.fetch(self._host, request)
        # REST says what has become of the others: renamed, private or deleted.
        checked = await super().check([account for account in accounts if account.id not in profiles], keys)
        return checked | {id_: self._remember(profile) for id_, profile in profiles.items()}

    async def counts(self, account: Account) -> FollowCounts:
        return (await self._opening(account)).owner.counts

    async def read(self, account: Account, direction: Direction, cursor: str | None) -> Page:
        lists = await (self._query(account, (direction,), cursor) if cursor else self._opening(account))
        members, cursor, partial, texts = lists.pages[direction]
        friends = [self._remember(member) for member in members if not member.is_hidden]
        return Page(friends, cursor, partial, [member.id for member in members if member.is_hidden], texts)

    async def _opening(self, account: Account) -> OwnerLists:
        if (lists := self._first_pages.get(account.id)) is None:
            lists = self._first_pages.put(account.id, await self._query(account, _BOTH, None))
        if lists.owner.is_hidden and not any(page.members for page in lists.pages.values()):
            raise UnreadableError("opted_out", HIDDEN)
        return lists

    async def _query(
        self, account: Account, directions: Sequence[Direction], cursor: str | None
    ) -> OwnerLists:
        known = self._profiles.get(account.id)
        login = known.login if known else account.handle
        counts = known.counts if known and not cursor else FollowCounts()
        lists = await self._post(login, counts, directions, cursor) if login else None
        if lists is None or lists.owner.id != account.id:  # renamed, or gone
            lists = await self._post((await self._fresh_profile(account)).login, counts, directions, cursor)
        if lists is None or lists.owner.id != account.id:
            raise UnreadableError("gone", "not found")
        self._profiles.put(account.id, lists.owner)
        return lists

    async def _post(
        self, login: str, counts: FollowCounts, directions: Sequence[Direction], cursor: str | None
    ) -> OwnerLists | None:
        query = QUERY_WITH_PROFILES if self.keep_profiles else QUERY
        largest = tried = self._page_that_works

        def body(failures: int) -> bytes:
            nonlocal tried
            # One failure may be chance. A query that times out again may pass when smaller.
            tried = max(largest >> max(failures - 1, 0), _SMALLEST_PAGE)
            variables: dict[str, object] = {"login": login, "after": cursor}
            for direction in _BOTH:
                count = counts.of(direction)  # points are charged for the size asked for
                size = tried if count is None else min(count + _SMALLEST_PAGE, tried)
                variables |= {direction: direction in directions, f"{direction}Size": size}
            return orjson.dumps({"query": query, "variables": variables})

        request = Request("graphql", self._endpoint, partial(_read_lists, directions), body, "graphql")
        lists = await self._client.fetch(self._host, request)
        self._answers_in_a_row = self._answers_in_a_row + 1 if tried == largest else 0
        grows = self._answers_in_a_row % _GROW_AFTER == _GROW_AFTER - 1
        self._page_that_works = min(2 * tried, self.page_size) if grows else tried
        return lists


def counts_query(names: Sequence[str]) -> str:
    """The counts of one user for each of the variables `names`."""
    variables = ", ".join(f"${name}: String!" for name in names)
    users = " ".join(f"{name}: user(login: ${name}) {{ ...Summary }}" for name in names)
    return f"query Counts({variables}) {{ {users} }} {SUMMARY}"


def _data(reply: Reply) -> tuple[dict[str, Any], set[str]]:
    """What a query brought, and the kinds of error beside it."""
    check_access(reply)
    document = reply.document()
    data, errors = document.get("data") or {}, document.get("errors") or ()
    kinds = {str(error.get("type")) for error in errors}
    if any(kind.startswith("RATE_LIMIT") for kind in kinds) or (
        errors and not data and b"rate limit" in reply.body.lower()
    ):
        raise ThrottledError(LEAST_WAIT)
    for error in errors:
        if error.get("type") in _REFUSALS and not any(data.values()):
            reason = "".join(filter(str.isprintable, str(error.get("message"))))[:300]
            raise CoterieError(
                f"GitHub refused the query ({error['type']}): {reason} Check what GITHUB_TOKEN may read."
            )
    return data, kinds


def _read_profiles(reply: Reply) -> dict[str, GithubProfile]:
    data, _ = _data(reply)
    if not data:
        raise FaultError("server_error", "a query that GitHub did not complete")
    return {found.id: found for found in map(_profile, data.values()) if found and not found.is_hidden}


def _read_lists(directions: Sequence[Direction], reply: Reply) -> OwnerLists | None:
    data, kinds = _data(reply)
    user = data.get("user")
    if user is None and data and kinds <= {"NOT_FOUND"}:
        return None
    if user is None or "RESOURCE_LIMITS_EXCEEDED" in kinds:
        raise FaultError("server_error", "a query that GitHub did not complete")
    if (owner := _profile(user)) is None:
        raise ValueError("not a user")
    # A null beside no error, or beside NOT_FOUND, is an account that is gone. The rest of the data stands.
    nulls_are_gone = kinds <= {"NOT_FOUND"}
    return OwnerLists(
        owner, {direction: _listing(user[f"{direction}Page"], nulls_are_gone) for direction in directions}
    )


def _listing(page: Any, nulls_are_gone: bool) -> Listing:
    nodes = [node for node in as_list(page["nodes"]) if node is not None or not nulls_are_gone]
    members = [member for member in map(_profile, nodes) if member]
    cursor = None
    if page["pageInfo"]["hasNextPage"] and (cursor := as_cursor(page["pageInfo"]["endCursor"])) is None:
        raise ValueError("no cursor")
    texts = {
        member.id: profile_text(node.get("name"), node["bio"])
        for node in nodes
        if (member := _profile(node)) and "bio" in node
    }
    return Listing(members, cursor, SKIPPED_ENTRIES if len(members) < len(nodes) else None, texts)


def _profile(node: Any) -> GithubProfile | None:
    if type(node) is not dict:
        return None
    totals = [total.get("totalCount") if type(total := node.get(name)) is dict else None for name in _BOTH]
    return parse_profile(node.get("databaseId"), node.get("login"), *totals)
