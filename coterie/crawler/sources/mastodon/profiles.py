"""The little that is kept of a Mastodon account, and how people write one."""

from __future__ import annotations

import html
import re
from typing import Any, NamedTuple

from yarl import URL

from coterie.crawler.guards import web_url
from coterie.crawler.replies import as_count, as_text
from coterie.crawler.sources.follows import FollowCounts
from coterie.errors import CoterieError

_BREAK = re.compile(r"<(?:br|/?p)\b[^<>]*>", re.IGNORECASE)
_TAG = re.compile(r"<[^<>]*>")
_OPT_OUT = re.compile(r"#no_?(?:bots?|index|search)\b", re.IGNORECASE)
_ADDRESS = re.compile(r"(?:acct:)?@?([^@/\s]+)(?:@([^@/\s]+))?")
_PROFILE_PATH = re.compile(r"(?:/web|/deck)?/(?:@|users/)([^/]+)(?:/.*)?")
_NO_HANDLE = "@handle.invalid"  # a server's name for a remote account whose address it has lost track of


class MastodonProfile(NamedTuple):
    id: str  # the actor's URI; user@domain if the server is too old to give one
    handle: str | None
    local_id: str  # means something only on the server that sent it
    counts: FollowCounts
    opt_out: str  # the signal, if there is one
    hidden: bool  # its lists; a copy of a remote profile says so too when they could not be fetched
    may_hide: bool  # the server does not say whether the lists are hidden
    locked: bool
    suspended: bool
    moved_to: str | None


def parse_profile(item: Any, server: str) -> MastodonProfile | None:
    """An account as `server` shows it, or None if it makes no sense."""
    if type(item) is not dict:
        return None
    local_id = str(item["id"]) if type(item.get("id")) is int else as_text(item.get("id"))
    if not local_id or not (address := as_text(item.get("acct"))):
        return None
    handle = address if "@" in address else f"{address}@{server}"
    pleroma = item["pleroma"] if type(item.get("pleroma")) is dict else {}  # Akkoma's too
    uri = as_text(item.get("uri")) or as_text(pleroma.get("ap_id"))
    if not (uri and uri.startswith(("https://", "http://"))):
        uri = None
    if not (uri or usable_handle(handle)):
        return None
    moved = item.get("moved")
    return MastodonProfile(
        id=uri or handle.lower(),
        handle=usable_handle(handle),
        local_id=local_id,
        counts=FollowCounts(as_count(item.get("following_count")), as_count(item.get("followers_count"))),
        opt_out=_opt_out(item),
        hidden=bool(
            item.get("hide_collections") or pleroma.get("hide_follows") or pleroma.get("hide_followers")
        ),
        may_hide="hide_collections" not in item and "hide_follows" not in pleroma,
        locked=bool(item.get("locked")),
        suspended=bool(item.get("suspended")),
        moved_to=as_text(moved.get("acct")) if type(moved) is dict else None,
    )


def usable_handle(handle: str | None) -> str | None:
    return None if handle is None or handle.endswith(_NO_HANDLE) else handle


def _opt_out(item: dict[str, Any]) -> str:
    if item.get("noindex"):
        return "noindex"
    texts = [item.get("note")]
    if type(fields := item.get("fields")) is list:
        texts += [text for field in fields if type(field) is dict for text in field.values()]
    markup = " ".join(text for text in texts if type(text) is str)
    return "#nobot" if _OPT_OUT.search(plain_text(markup)) else ""


def plain_text(markup: str) -> str:
    """A hashtag is sent as `#<span>nobot</span>`, so most tags leave no space."""
    return html.unescape(_TAG.sub("", _BREAK.sub(" ", markup))).strip()


def home_url(account_id: str) -> URL | None:
    if "://" in account_id:
        return web_url(account_id)
    return web_url("https://" + account_id.rpartition("@")[2])


def parse_address(typed: str) -> tuple[str, URL | None]:
    """The user (a name or a `uri`), and the server if there is one, in what a person typed."""
    text = typed.strip()
    if "/" in text:
        if url := web_url(text if "://" in text else f"https://{text}"):
            if not (match := _PROFILE_PATH.fullmatch(url.path)):
                return str(url), url.origin()
            if "@" not in match[1]:
                return match[1].lower(), url.origin()
            return parse_address(match[1])  # somebody else's page for an account from elsewhere
    elif match := _ADDRESS.fullmatch(text.lower()):
        if not match[2]:
            return match[1], None
        if url := web_url(f"https://{match[2]}"):
            return match[1], url
    raise CoterieError(f"{typed!r} is not a Mastodon account. Give @user@server or a profile's URL.")
