"""Sources of friend lists. A new service is one module here and one line in `SERVICES`."""

from __future__ import annotations

import importlib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from coterie.crawler.sources.base import Account, Page, Source, UnreadableError
from coterie.errors import CoterieError

if TYPE_CHECKING:
    from coterie.crawler.client import Client

__all__ = [
    "SERVICES", "TIES", "Account", "Page", "Source", "UnreadableError", "open_source", "plain_name", "profile_url",
]  # fmt: skip

TIES = ("mutual", "any")

# Each module has `open_service(client, *, ties, api_url, max_degree)` and `plain_name(typed)`.
SERVICES = {
    "bluesky": "coterie.crawler.sources.bluesky",
    "mastodon": "coterie.crawler.sources.mastodon",
    "github": "coterie.crawler.sources.github",
}


def open_source(
    name: str,
    client: Client,
    *,
    ties: str = "mutual",
    api_url: str | None = None,
    max_degree: int | None = None,
    reading: dict[str, Any] | None = None,
) -> Source:
    """The source that `name` stands for: a service, the URL of a plain-protocol server, or a graph file.

    It sends no request, but a file is read here.
    """
    if ties not in TIES:
        raise CoterieError(f"--ties is 'mutual' or 'any', not {ties!r}.")
    if module := SERVICES.get(name.lower()):
        source: Source = importlib.import_module(module).open_service(
            client, ties=ties, api_url=api_url, max_degree=max_degree
        )
        return source
    if api_url is not None:
        raise CoterieError(f"--api-url applies only to {', '.join(SERVICES)}. Leave it out.")
    if "://" in name:
        from coterie.crawler.sources.plain import PlainSource

        return PlainSource(client, name)
    if not Path(name).exists():
        raise CoterieError(
            f"There is no file {name}. A source is a graph file, an http:// or https:// URL, "
            f"or one of {', '.join(SERVICES)}."
        )
    from coterie.crawler.sources.file import GraphSource
    from coterie.files import read_graph

    return GraphSource(read_graph(name, **(reading or {})))


def plain_name(network: str, typed: str) -> str:
    """The id or `@handle` in what a person typed, as far as it shows without a request.

    `network` is a source's `name`. Text that the service does not recognise is returned as it is.
    """
    if module := SERVICES.get(network.partition(" ")[0]):
        with suppress(CoterieError):
            return str(importlib.import_module(module).plain_name(typed))
    return typed


def profile_url(network: str, id_: str, handle: str | None) -> str | None:
    """Where a person can look at an account. It loads no service's module, so that `show` starts quickly."""
    match network.partition(" ")[0]:
        case "bluesky":
            return f"https://bsky.app/profile/{id_}"
        case "github" if handle:
            return f"https://github.com/{quote(handle, safe='')}"
        case "mastodon" if "://" not in id_:
            user, _, server = id_.rpartition("@")
            return f"https://{quote(server, safe=':')}/@{quote(user, safe='')}"
    return id_ if id_.startswith(("https://", "http://")) else None
