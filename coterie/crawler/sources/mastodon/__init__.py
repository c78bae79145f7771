"""Mastodon. Each account is read on its home server, and keyed by its `uri`."""

from coterie.crawler.client import Client
from coterie.crawler.sources.base import Source
from coterie.crawler.sources.mastodon.servers import Servers
from coterie.crawler.sources.mastodon.source import MastodonSource


def open_service(client: Client, *, ties: str, api_url: str | None, max_degree: int | None) -> Source:
    return MastodonSource(Servers(client, api_url), ties, max_degree)
