"""Mastodon. Each account is read on its home server, and keyed by its `uri`."""

from coterie.crawler.client import Client
from coterie.crawler.hosts import host_name
from coterie.crawler.sources.base import Source
from coterie.crawler.sources.mastodon.profiles import parse_address
from coterie.crawler.sources.mastodon.servers import Servers
from coterie.crawler.sources.mastodon.source import MastodonSource


def open_service(client: Client, *, ties: str, api_url: str | None, max_degree: int | None) -> Source:
    return MastodonSource(Servers(client, api_url), ties, max_degree)


def plain_name(typed: str) -> str:
    user, url = parse_address(typed)
    if "://" in user:
        return user
    return f"@{user}@{host_name(url)}" if url else f"@{user}"
