"""Servers that the user names, and the credentials that go to them alone."""

from __future__ import annotations

import base64
import os

from yarl import URL

from coterie.crawler.guards import is_loopback, web_url
from coterie.crawler.hosts import Host
from coterie.errors import CoterieError


def server_url(text: str) -> URL:
    url = web_url(text.strip())
    if url is None or url.query_string:
        # The text is not repeated, because it may hold a password.
        raise CoterieError(
            "A server's address looks like https://example.org or http://127.0.0.1:8000, with no query."
        )
    return url


def path_prefix(url: URL) -> str:
    return url.raw_path.rstrip("/")


def read_token(*variables: str) -> str | None:
    for variable in variables:
        if token := os.environ.get(variable, "").strip():
            if not (token.isascii() and token.isprintable()):
                raise CoterieError(f"{variable} holds characters that no token has. Set it again.")
            return token
    return None


def authorize(host: Host, url: URL, token: str | None) -> None:
    """Headers belong to a host, so a redirect or link to another origin goes without them."""
    if url.user is not None:
        host.headers["Authorization"] = (
            "Basic " + base64.b64encode(f"{url.user}:{url.password or ''}".encode()).decode()
        )
    elif token:
        if url.scheme != "https" and not is_loopback(url):
            raise CoterieError(
                f"A token is not sent to {host.origin} unencrypted. Use https://, or unset the token."
            )
        host.headers["Authorization"] = f"Bearer {token}"
