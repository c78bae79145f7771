"""The one way out to the network: paced, bounded, guarded and retried.

A failed request has two possible culprits, the account and the host. A failure counts against the account
only if the host has answered something else since; otherwise the host is paused, and nobody is marked failed.
"""

from __future__ import annotations

import asyncio
import logging
import random
import time
import urllib.request
from collections.abc import Mapping
from functools import partial
from types import MappingProxyType
from typing import Protocol, Self, TypeVar

from aiohttp.abc import AbstractResolver
from yarl import URL

from coterie.crawler.guards import is_loopback, web_url
from coterie.crawler.hosts import Host, Request, host_name
from coterie.crawler.pacing import MAX_WAIT, Pacer, Wait
from coterie.crawler.replies import FaultError, Reply, ThrottledError
from coterie.crawler.sources.base import UnreadableError
from coterie.crawler.transport import Transport
from coterie.errors import CoterieError

__all__ = ["OUTCOMES", "Client", "Observer", "RequestsSpent", "Wait"]

log = logging.getLogger(__name__)
T = TypeVar("T")

OUTCOMES = (
    "ok", "unavailable", "redirected", "throttled", "server_error",
    "timeout", "unreachable", "disconnected", "malformed", "too_large", "blocked",
)  # fmt: skip

STRIKES = 10  # at 5% errors, one request in 10^13 uses them up
_COSTLY = ("timeout", "too_large")  # two strikes each
_MAX_REDIRECTS = 5
_MAX_OUTAGE_PAUSE = 60.0
FIRST_CONTACT_PATIENCE = 1.5  # seconds of failure before a host that never answered is given up
OUTAGE_PATIENCE = 600.0  # the same for an expendable host that did answer
OFFLINE_PATIENCE = 20.0  # the same when no host at all has answered
_WRITE_OFF = 900.0  # for how long a dead host's accounts fail without a request


class RequestsSpent(Exception):
    """The next request would be one more than `max_requests`."""


class Observer(Protocol):
    def on_request(self, outcome: str, seconds: float) -> None:
        """A request ended with one of `OUTCOMES`."""

    def on_wait(self, host: str, wait: Wait) -> None:
        """A host was paused."""

    def on_waited(self, seconds: float) -> None:
        """Time passed with a host's requests held back."""


class Client:
    def __init__(
        self,
        *,
        rate: float | None = None,
        contact: str | None = None,
        timeout: float = 30,
        max_requests: int | None = None,
        waits: Mapping[str, Wait] = MappingProxyType({}),
        observer: Observer | None = None,
        resolver: AbstractResolver | None = None,
    ) -> None:
        self.requests = 0
        self.waits: dict[str, Wait] = {}  # the hosts that are paused now
        self._rate, self._timeout, self._max_requests = rate, timeout, max_requests
        self._restored, self._observer = dict(waits), observer
        self._transport = Transport(contact, resolver)
        self._hosts: dict[str, Host] = {}
        self._pacers: dict[str, Pacer] = {}
        self._expiries: dict[str, asyncio.TimerHandle] = {}
        self._last_to_answer: dict[Host, None] = {}

    async def __aenter__(self) -> Self:
        self._transport.open()
        for name, (until, reason) in self._restored.items():
            if (seconds := min(until - time.time(), MAX_WAIT)) > 0:
                self._pacer(name).resume_at = time.monotonic() + seconds
                self._show_wait(name, seconds, reason)
        return self

    async def __aexit__(self, *_: object) -> None:
        for expiry in self._expiries.values():
            expiry.cancel()
        await self._transport.close()

    def host(self, url: URL, *, rate: float, named: bool = False, expendable: bool = False) -> Host:
        """The server at `url`'s origin. `rate` is its pace, unless it is on loopback or the user gave one."""
        name = host_name(url)
        origin = f"{url.scheme}://{name}"
        if (host := self._hosts.get(origin)) is None:
            host = self._hosts[origin] = Host(name, origin, self._pacer(name), expendable=expendable)
            if self._rate is None and not is_loopback(url):
                host.pacer.interval = 1 / rate
        if named and not host.named:
            host.named = True
            # A proxy resolves names itself, out of the guard's sight, so strangers never go through one.
            if not is_loopback(url) and not urllib.request.proxy_bypass(name):
                host.proxy = urllib.request.getproxies().get(url.scheme)
        return host

    async def fetch(self, host: Host, request: Request[T]) -> T:
        """What `request.read` makes of the reply, or `UnreadableError`."""
        failures = strikes = 0
        while True:
            if host.written_off_until and time.monotonic() < host.written_off_until:
                raise UnreadableError("failed", f"its server is down: {host.last_fault}")
            try:
                return await self._try(host, request, failures)
            except FaultError as error:
                fault = error
            if fault.outcome == "blocked":
                raise UnreadableError("failed", str(fault))
            failures += 1
            answers = host.answers
            await asyncio.sleep(min(0.01 * 2 ** min(failures, 7), 1) * random.uniform(0.5, 1))
            costly = fault.outcome in _COSTLY
            if (failures <= 2 and not costly) or await self._is_working(host, answers, fault):
                strikes += 2 if costly else 1
                if strikes >= STRIKES:
                    raise UnreadableError("failed", str(fault))

    async def _try(self, host: Host, request: Request[T], failures: int = 0) -> T:
        """One try, through any throttling and redirects."""
        target, redirects = request.target, 0
        while True:
            pacer = host.pacer
            quotas = pacer.quotas(request.lane)
            self._check_budget()
            await pacer.take_turn(quotas)
            headers: Mapping[str, str] = {}
            outcome, started = "", time.monotonic()
            try:
                self._check_budget()
                self.requests += 1
                reply = await self._transport.send(
                    host, target, request.body(failures) if request.body else None, self._time_limit(host)
                )
                headers = reply.headers
                if reply.status not in (301, 302, 303, 307, 308):
                    outcome = "ok" if reply.status < 300 else "unavailable"
                    return self._read(host, request, reply, redirected=redirects > 0)
                outcome = "redirected"
            except UnreadableError:
                outcome = "unavailable"
                raise
            except FaultError as fault:
                outcome = fault.outcome
                raise
            except ThrottledError as refusal:
                outcome, at_least = "throttled", refusal.at_least
            finally:
                pacer.finish(quotas, headers)
                if outcome and self._observer:
                    self._observer.on_request(outcome, time.monotonic() - started)
            if outcome == "throttled":
                pacer.refused(quotas[-1], headers, at_least)
            else:
                redirects += 1
                host, target = self._redirect(host, target, headers.get("Location"), redirects)

    def _read(self, host: Host, request: Request[T], reply: Reply, redirected: bool) -> T:
        if reply.status == 429:
            raise ThrottledError(host.least_wait)
        if reply.status >= 500:
            host.pacer.pause(host.pacer.retry_after(reply.headers) or 0, "server busy")
            raise reply.fault()
        try:
            result = request.read(reply)
        except UnreadableError:
            host.answered()
            raise
        except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
            raise FaultError("malformed", "a malformed reply") from None
        host.answered()
        if not redirected:
            host.last_success = request
            if host.first_success is None:
                host.first_success = request
        if host.expendable:
            self._last_to_answer.pop(host, None)
            self._last_to_answer[host] = None
        return result

    def _redirect(self, host: Host, target: str, location: str | None, count: int) -> tuple[Host, str]:
        if count > _MAX_REDIRECTS:
            raise FaultError("blocked", "too many redirects")
        try:
            url = web_url(
                str(URL(host.origin + target, encoded=True).join(URL(location or "", encoded=True)))
            )
        except ValueError:
            url = None
        if url is None or not location:
            raise FaultError("blocked", "a redirect to something that is not a web address")
        if f"{url.scheme}://{host_name(url)}" != host.origin:
            host = self.host(url, rate=1, expendable=host.expendable)
        return host, url.raw_path_qs

    async def _is_working(self, host: Host, answers: int, fault: FaultError) -> bool:
        """Whether the host has answered since it had given `answers`, or does now. If not, pause it."""
        async with host.checking:
            if host.answers > answers:
                return True
            if host.failed_checks and host.pacer.paused:
                return False
            if await self._bears_witness(host):
                return True
            host.last_fault = str(fault)
            down_for = host.failed_check() + (self._time_limit(host) if fault.outcome == "timeout" else 0)
            if not host.expendable:
                if not host.answers and down_for > FIRST_CONTACT_PATIENCE:
                    mend = "or raise --timeout" if fault.outcome == "timeout" else "and that the server runs"
                    raise CoterieError(
                        f"No usable answer from {host.origin}: {fault}. Check the address, {mend}."
                    )
            elif down_for > (OUTAGE_PATIENCE if host.answers else FIRST_CONTACT_PATIENCE):
                if await self._is_online(host, fault):
                    log.warning("%s is down (%s). Its accounts are marked as failed.", host.name, fault)
                    host.written_off_until = time.monotonic() + _WRITE_OFF
                    return False
                if not self._last_to_answer and down_for > OFFLINE_PATIENCE:
                    raise CoterieError(
                        f"No server answers ({host.name}: {fault}). Check the name and the network."
                    )
            seconds = min(0.125 * 2 ** min(host.failed_checks, 10), _MAX_OUTAGE_PAUSE)
            host.pacer.pause(seconds, f"server down: {fault}")
            return False

    async def _bears_witness(self, host: Host) -> bool:
        if (witness := host.witness()) is None:
            return False
        try:
            await self._try(host, witness)
        except FaultError:
            return False
        except UnreadableError:
            pass
        return True

    async def _is_online(self, dead: Host, fault: FaultError) -> bool:
        """Whether the fault is the host's. If our own network is down, every host looks dead."""
        if fault.outcome not in ("timeout", "unreachable"):
            return True
        others = [host for host in self._last_to_answer if host is not dead and not host.pacer.paused]
        for host in reversed(others[-2:]):
            if await self._bears_witness(host):
                return True
        return False

    def _time_limit(self, host: Host) -> float:
        if host.answers or host.expendable:
            return self._timeout
        return min(
            self._timeout, max(self._timeout / 6, 5)
        )  # a wrong address should not take a minute to say so

    def _check_budget(self) -> None:
        if self._max_requests is not None and self.requests >= self._max_requests:
            raise RequestsSpent

    def _pacer(self, name: str) -> Pacer:
        if name not in self._pacers:
            self._pacers[name] = Pacer(self._rate, partial(self._on_pause, name), self._on_waited)
        return self._pacers[name]

    def _on_pause(self, name: str, seconds: float, reason: str) -> None:
        self._show_wait(name, seconds, reason)
        if self._observer:
            self._observer.on_wait(name, self.waits[name])

    def _on_waited(self, seconds: float) -> None:
        if self._observer:
            self._observer.on_waited(seconds)

    def _show_wait(self, name: str, seconds: float, reason: str) -> None:
        if name in self._expiries:
            self._expiries[name].cancel()
        self.waits[name] = Wait(time.time() + seconds, reason)
        self._expiries[name] = asyncio.get_running_loop().call_later(seconds, self.waits.pop, name, None)
