"""What HTTP sources share: the server that the user names, its credentials, links and refusals."""

from __future__ import annotations

import base64
import os
import re
from collections.abc import Awaitable, Callable, Iterable

from yarl import URL

from coterie.crawler.guards import is_loopback, web_url
from coterie.crawler.hosts import Host, host_name
from coterie.crawler.replies import Reply, ThrottledError
from coterie.crawler.sources.base import Account, Checked, UnreadableError, UnusableStartError
from coterie.errors import CoterieError

_LINK = re.compile(r"<([^<>]*)>([^<]*)")
_NEXT = re.compile(r"""rel\s*=\s*"?(?:[\w ]* )?next\b""", re.IGNORECASE)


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


def network_name(service: str, url: URL | None) -> str:
    """A crawl of a local server has its own name, so that it is never resumed against the real service."""
    return f"{service} on loopback" if url and is_loopback(url) else service


def next_page(reply: Reply, host: Host) -> tuple[str | None, str | None]:
    """The query of the `Link` to the next page, and why the list is partial if that leads off the host.

    Only the query is kept, so a link cannot send us elsewhere, and the stored cursor names no account.
    """
    for target, parameters in _LINK.findall(reply.link):
        if _NEXT.search(parameters):
            url = URL(target)
            if url.host and host_name(url) != host.name:
                return None, "the next page was on another server"
            return url.raw_query_string or None, None
    return None, None


def check_throttling(reply: Reply, at_least: float = 1) -> None:
    """Some servers refuse with 403, which must not be taken for a private or missing account."""
    if reply.status == 403 and (
        "Retry-After" in reply.headers or reply.headers.get("X-RateLimit-Remaining") == "0"
    ):
        raise ThrottledError(at_least)


async def check_each(accounts: Iterable[Account], check: Callable[[Account], Awaitable[Account]]) -> Checked:
    checked: Checked = {}
    for account in accounts:
        try:
            checked[account.id] = await check(account)
        except UnreadableError as error:
            checked[account.id] = error
    return checked


def start_error(typed: str, error: UnreadableError) -> UnusableStartError:
    problem = "has asked not to be collected" if error.state == "opted_out" else "cannot be read"
    mend = "Check its spelling, or start" if error.state == "gone" else "Start"
    return UnusableStartError(f"The account {typed!r} {problem}: {error}. {mend} from another account.")
