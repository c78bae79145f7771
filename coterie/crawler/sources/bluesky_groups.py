"""How people write a Bluesky starter pack or list."""

from __future__ import annotations

import re
from typing import NamedTuple
from urllib.parse import unquote

from coterie.crawler.sources.base import UnusableStartError

LIST, STARTER_PACK = "app.bsky.graph.list", "app.bsky.graph.starterpack"

_SITE, _AUTHOR, _KEY = r"(?:https?://)?[^/]+", r"([^/?#]+)", r"([\w.:~-]+)/?(?:[?#].*)?"
_FORMS = {
    rf"at://{_AUTHOR}/{re.escape(LIST)}/{_KEY}": LIST,
    rf"{_SITE}/profile/{_AUTHOR}/lists/{_KEY}": LIST,
    rf"at://{_AUTHOR}/{re.escape(STARTER_PACK)}/{_KEY}": STARTER_PACK,
    rf"{_SITE}/(?:starter-pack|start)/{_AUTHOR}/{_KEY}": STARTER_PACK,
}
_SHORT_LINK = re.compile(r"(?:https?://)?(?:go\.bsky\.app|[^/]+/starter-pack-short)/.+", re.IGNORECASE)
_BROKEN = re.compile(r".*/(?:profile/[^/]+/lists|starter-pack|app\.bsky\.graph\.(?:list|starterpack))\b.*")


class AccountList(NamedTuple):
    author: str  # a handle or a DID
    collection: str
    key: str


def parse_group(text: str) -> AccountList | None:
    """None if `text` is not meant for one. What is meant for one is never taken for its author."""
    for form, collection in _FORMS.items():
        if match := re.fullmatch(form, text, re.IGNORECASE | re.ASCII):
            return AccountList(unquote(match[1]), collection, match[2])
    if _SHORT_LINK.fullmatch(text):
        raise UnusableStartError(
            f"{text!r} is a short link. Open it in a browser, and give the address it leads to."
        )
    if _BROKEN.fullmatch(text):
        raise UnusableStartError(
            f"{text!r} is not the whole address of a starter pack or list. Copy it again."
        )
    return None
