"""The servers of the federation, each with its own pace, robots.txt and door."""

from __future__ import annotations

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from protego import Protego
from yarl import URL

from coterie.crawler.client import Client
from coterie.crawler.hosts import Host, Request
from coterie.crawler.pacing import MAX_WAIT
from coterie.crawler.replies import Reply, as_text
from coterie.crawler.sources.base import UnreadableError
from coterie.crawler.sources.endpoints import authorize, check_throttling, read_token, server_url
from coterie.errors import CoterieError

log = logging.getLogger(__name__)
T = TypeVar("T")

RATE = 1.0  # a server allows 300 requests in 5 minutes
TOKEN_VARIABLE = "MASTODON_TOKEN"
ROBOT_NAME = "Coterie"
LOOKUP = "/api/v1/accounts/lookup?acct="

_ROBOTS_LIFE = 24 * 3600
_ROBOTS_BYTES = 500 << 10  # as much as RFC 9309 asks a crawler to read
_CLOSED = "its server is closed to anonymous use"
NO_API = "not found, or its server lacks the Mastodon API"


@dataclass(slots=True)
class _Rules:
    robots: Protego | None = None
    expires: float = 0.0
    closed: bool = False
    reading: asyncio.Lock = field(default_factory=asyncio.Lock)


class Servers:
    """`api_url` names the user's own server, or several with commas between. The token goes to the first."""

    def __init__(self, client: Client, api_url: str | None) -> None:
        self._client = client
        self._rules: defaultdict[Host, _Rules] = defaultdict(_Rules)
        urls = [server_url(address) for address in api_url.split(",")] if api_url else []
        self.own = client.simulator = urls[0] if urls else None
        token = read_token(TOKEN_VARIABLE)
        for url in urls:
            authorize(self.host(url, named=True), url, token if url is self.own else None)
        if token and not urls:
            log.warning("%s is not used: --api-url must name the server that it belongs to.", TOKEN_VARIABLE)

    def host(self, url: URL, *, named: bool = False) -> Host:
        host = self._client.host(url, rate=RATE, named=named, expendable=True)
        host.screen = _screen
        return host

    async def get(self, host: Host, call: str, target: str, read: Callable[[Reply], T], lane: str = "") -> T:
        """A call that every open server answers, so that a refusal closes the server."""
        rules = self._rules[host]
        if rules.closed:
            raise UnreadableError("private", _CLOSED)
        try:
            return await self.ask(host, call, target, read, lane)
        except UnreadableError as error:
            if error.reason == _CLOSED and not rules.closed:
                if "Authorization" in host.headers:
                    raise CoterieError(f"{host.name} refused the token. Check {TOKEN_VARIABLE}.") from None
                rules.closed = True
                log.warning("%s is closed to anonymous use. Its accounts are kept, but not read.", host.name)
            raise

    async def ask(self, host: Host, call: str, target: str, read: Callable[[Reply], T], lane: str = "") -> T:
        """A call whose refusal says nothing about the server's other calls."""
        if not (await self._robots(host, self._rules[host])).can_fetch(host.origin + target, ROBOT_NAME):
            raise UnreadableError("private", "its server's robots.txt refuses crawlers")
        return await self._client.fetch(host, Request(call, target, partial(_admit, read), lane=lane))

    async def _robots(self, host: Host, rules: _Rules) -> Protego:
        async with rules.reading:
            if rules.robots is None or time.monotonic() > rules.expires:
                robots = await self._client.fetch(host, Request("robots", "/robots.txt", _read_robots))
                rules.robots, rules.expires = robots, time.monotonic() + _ROBOTS_LIFE
                if delay := robots.crawl_delay(ROBOT_NAME):
                    host.pacer.interval = max(host.pacer.interval, min(delay, MAX_WAIT))
                probe = LOOKUP + "coterie_probe"
                if robots.can_fetch(host.origin + probe, ROBOT_NAME):
                    host.probe = Request("probe", probe, partial(_admit, Reply.document))
            return rules.robots


def _read_robots(reply: Reply) -> Protego:
    check_throttling(reply)
    text = reply.body[:_ROBOTS_BYTES].decode("utf-8-sig", errors="replace")
    return Protego.parse(text if reply.status == 200 else "")


def _admit(read: Callable[[Reply], T], reply: Reply) -> T:
    check_throttling(reply)
    if reply.status in (401, 422):
        raise UnreadableError("private", _CLOSED)
    if reply.status == 403:
        # Without the API's own error it is a firewall or a CDN that refuses, and seldom for long.
        raise UnreadableError("private" if _error(reply) else "failed", "its server refused (HTTP 403)")
    if reply.status == 410 or (reply.status == 404 and _error(reply) == "Record not found"):
        raise UnreadableError("gone", "not found", deleted=True)
    if reply.status in (404, 501):
        raise UnreadableError("gone", "not found" if reply.status == 404 and _error(reply) else NO_API)
    return read(reply)


def _screen(reply: Reply) -> None:
    if _error(reply) == "Unauthenticated.":  # Pixelfed sends it with HTTP 500
        raise UnreadableError("private", _CLOSED)


def _error(reply: Reply) -> str | None:
    """The API's own words for what went wrong, if the reply has them."""
    try:
        document = reply.json()
    except (ValueError, RecursionError):
        return None
    return as_text(document.get("error") or document.get("message")) if type(document) is dict else None
