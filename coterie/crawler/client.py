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
from typing import Any, Protocol, Self, TypeVar

from aiohttp.abc import AbstractResolver
from yarl import URL

from coterie.crawler.guards import is_loopback, web_url
from coterie.crawler.hosts import SIMULATED_DOMAIN, Health, Host, Request, host_name, origin_of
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
OFFLINE_PATIENCE = 10.0  # the same when no host at all has answered
MOST_REFUSALS = 12  # in a row, before an expendable host is given up: nearly an hour of growing waits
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
        self.simulator: URL | None = None  # the server that answers for names under SIMULATED_DOMAIN
        self._rate, self._timeout, self._max_requests = rate, timeout, max_requests
        self._restored, self._observer = dict(waits), observer
        self._transport = Transport(contact, resolver)
        self._hosts: dict[str, Host] = {}
        self._pacers: dict[str, Pacer] = {}
        self._expiries: dict[str, asyncio.TimerHandle] = {}
        self._last_answers: dict[Host, Request[Any] | None] = {}  # of expendable hosts, the latest last
        self._erasures = 0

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
        name, origin = host_name(url), origin_of(url)
        simulator = self.simulator if name.endswith(SIMULATED_DOMAIN) else None
        if simulator:
            url, named = simulator, True
        if (host := self._hosts.get(origin)) is None:
            host = self._hosts[origin] = Host(name, origin_of(url), self._pacer(name), expendable=expendable)
            if simulator:
                host.headers["Host"] = name
            if self._rate is None and not is_loopback(url):
                host.pacer.interval = max(host.pacer.interval, 1 / rate)
        if named and not host.named:
            host.named = True
            # A proxy resolves names itself, out of the guard's sight, so strangers never go through one.
            if not is_loopback(url) and not urllib.request.proxy_bypass(host_name(url)):
                host.proxy = urllib.request.getproxies().get(url.scheme)
        return host

    def drop_witnesses(self) -> None:
        """Call at an erasure. A request that worked is repeated in an outage, and it may name the account."""
        self._erasures += 1
        self._last_answers = dict.fromkeys(self._last_answers)
        for host in self._hosts.values():
            for health in host.health.values():
                health.first_success = health.last_success = None

    async def fetch(self, host: Host, request: Request[T]) -> T:
        """What `request.read` makes of the reply, or `UnreadableError`."""
        failures = strikes = 0
        while True:
            if host.written_off_until and time.monotonic() < host.written_off_until:
                raise _down(host)
            try:
                return await self._try(host, request, failures)
            except FaultError as error:
                fault = error
            if fault.outcome == "blocked":
                raise UnreadableError("failed", str(fault))
            failures += 1
            health = host.health[request.call]
            answers = health.answers
            await asyncio.sleep(min(0.01 * 2 ** min(failures, 7), 1) * random.uniform(0.5, 1))
            costly = fault.outcome in _COSTLY
            if (failures <= 2 and not costly) or await self._is_working(host, health, answers, fault):
                strikes += 2 if costly else 1
                if strikes >= STRIKES:
                    raise UnreadableError("failed", str(fault))

    async def _try(self, host: Host, request: Request[T], failures: int = 0) -> T:
        """One try, through any throttling and redirects."""
        asked, target, redirects, erasures = host, request.target, 0, self._erasures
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
                    result = _read(host, request, reply)
                    self._answered(asked, request.call, request if erasures == self._erasures else None)
                    return result
                outcome = "redirected"
            except UnreadableError:
                outcome = "unavailable"
                self._answered(asked, request.call, None)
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
                if host.expendable and pacer.refusals >= MOST_REFUSALS:
                    raise _write_off(host, "it refuses every request")
                pacer.refused(quotas[-1], headers, at_least)
            else:
                redirects += 1
                host, target = self._redirect(host, target, headers.get("Location"), redirects)

    def _answered(self, host: Host, call: str, success: Request[Any] | None) -> None:
        host.has_answered = True
        host.health[call].answered(success)
        host.pacer.accepted()
        if success and host.expendable:
            self._last_answers.pop(host, None)
            self._last_answers[host] = success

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
        if origin_of(url) != host.origin:
            host = self.host(url, rate=1 / (host.pacer.interval or 1), expendable=host.expendable)
        return host, url.raw_path_qs

    async def _is_working(self, host: Host, health: Health, answers: int, fault: FaultError) -> bool:
        """Whether the endpoint has gone past `answers`, or answers now. If not, its host is paused."""
        async with host.checking:
            if health.answers > answers:
                return True
            if health.failed_checks and host.pacer.paused:
                return False
            if await self._answers_probe(host, health.witness() or host.probe):
                return True
            down_for = health.failed_check() + (self._time_limit(host) if fault.outcome == "timeout" else 0)
            if not host.expendable:
                if not host.has_answered and down_for > FIRST_CONTACT_PATIENCE:
                    mend = "or raise --timeout" if fault.outcome == "timeout" else "and that the server runs"
                    raise CoterieError(
                        f"No usable answer from {host.origin}: {fault}. Check the address, {mend}."
                    )
            elif await self._is_dead(host, health, down_for, fault):
                raise _write_off(host, str(fault))
            seconds = min(0.125 * 2 ** min(health.failed_checks, 10), _MAX_OUTAGE_PAUSE)
            host.pacer.pause(seconds, f"server down: {fault}")
            return False

    async def _answers_probe(self, host: Host, witness: Request[Any] | None) -> bool:
        if witness is None:
            return False
        try:
            await self._try(host, witness)
        except FaultError:
            return False
        except UnreadableError:
            pass
        return True

    async def _is_dead(self, host: Host, health: Health, down_for: float, fault: FaultError) -> bool:
        patience = OUTAGE_PATIENCE if health.answers else FIRST_CONTACT_PATIENCE + 10 * host.pacer.interval
        if down_for < patience:
            return False
        if fault.outcome not in ("timeout", "unreachable"):
            return True
        # If our own network is down, every host is silent. Only another's answer shows that it is not.
        others = [other for other in self._last_answers if other is not host and not other.pacer.paused]
        for other in reversed(others[-2:]):
            if await self._answers_probe(other, self._last_answers[other] or other.probe):
                return True
        if not self._last_answers and down_for > OFFLINE_PATIENCE:
            raise CoterieError(f"No server answers ({host.name}: {fault}). Check the name, and your network.")
        return False

    def _time_limit(self, host: Host) -> float:
        if host.has_answered or host.expendable:
            return self._timeout
        return min(self._timeout, max(self._timeout / 6, 5))  # a wrong address should be reported soon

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


def _write_off(host: Host, fault: str) -> UnreadableError:
    if time.monotonic() >= host.written_off_until:
        log.warning("%s is down (%s). Its accounts are marked as failed.", host.name, fault)
    host.written_off_until, host.last_fault = time.monotonic() + _WRITE_OFF, fault
    return _down(host)


def _down(host: Host) -> UnreadableError:
    return UnreadableError("failed", f"its server is down: {host.last_fault}")


def _read(host: Host, request: Request[T], reply: Reply) -> T:
    if reply.status == 429:
        raise ThrottledError(host.least_wait)
    if reply.status >= 500 and reply.status != 501:
        if host.screen:
            host.screen(reply)
        host.pacer.pause(host.pacer.retry_after(reply.headers) or 0, "server busy")
        raise reply.fault()
    try:
        return request.read(reply)
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
        raise FaultError("malformed", "a malformed reply") from None
