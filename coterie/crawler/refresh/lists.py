"""Reading one account's list to its end."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from coterie.crawler.engine import MAX_PAGES
from coterie.crawler.sources.base import Account, Page


@dataclass
class FriendList:
    pages: list[Page] = field(default_factory=list)
    friends: dict[str, Account] = field(default_factory=dict)  # by id
    partial: str | None = None  # why it is incomplete, so that what it lacks proves nothing


async def read_list(next_page: Callable[[str | None], Awaitable[Page]], most: int | None) -> FriendList:
    found, cursor, cursors = FriendList(), None, set[str]()
    while True:
        page, before = await next_page(cursor), len(found.friends)
        found.pages.append(page)
        found.friends |= {friend.id: friend for friend in page.friends}
        found.partial = found.partial or page.partial
        cursor = page.cursor
        if most is not None and len(found.friends) > most:
            return FriendList(found.pages, dict(list(found.friends.items())[:most]), "capped by --max-degree")
        if cursor is None:
            return found
        if cursor in cursors or (page.friends and len(found.friends) == before):
            return FriendList(found.pages, found.friends, "its pages repeat")
        if len(cursors) >= MAX_PAGES:
            return FriendList(found.pages, found.friends, f"it has over {MAX_PAGES:,} pages")
        cursors.add(cursor)
