"""When a host may next be asked: our own pace, the limit that it announces, and its pauses."""

from __future__ import annotations

import asyncio
import functools
import math
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple

MAX_WAIT = 3660.0  # GitHub's hour is the longest window of any service, so more than this is a mistake
_MAX_BACK_OFF = 900.0
_FIRST_EPOCH = 1e9  # smaller numbers are seconds from now


class Wait(NamedTuple):
    until: float  # epoch seconds
    reason: str


@functools.lru_cache(maxsize=64)
def parse_date(text: str) -> float | None:
    """Epoch seconds of an ISO 8601 or HTTP date, which is in UTC unless it says otherwise."""
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        try:
            moment = parse(text)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except (ValueError, OverflowError):
            continue
    return None


def parse_moment(text: str | None, now: float) -> float | None:
    """Epoch seconds of a date, an epoch time in seconds or milliseconds, or a delay from `now`."""
    number = _number(text)
    if number is None:
        return parse_date(text) if text else None
    if number < _FIRST_EPOCH:
        return now + number
    return number / 1000 if number > 1000 * _FIRST_EPOCH else number


def _number(text: str | None) -> float | None:
    try:
        number = float(text or "")
    except ValueError:
        return None
    return number if math.isfinite(number) else None


class ServerClock:
    """A server's time, from its Date headers, so that neither side's clock need be right."""

    def __init__(self) -> None:
        self._ahead: float | None = None  # of the monotonic clock

    def read(self, date: str | None) -> float:
        stated = parse_date(date) if date else None
        ahead = (time.time() if stated is None else stated) - time.monotonic()
        # A Date is rounded down to the second, so the highest estimate is best, unless a clock has jumped.
        if self._ahead is None or not self._ahead - 3 < ahead < self._ahead:
            self._ahead = ahead
        return self.now()

    def now(self) -> float:
        return time.time() if self._ahead is None else time.monotonic() + self._ahead


class Quota:
    """What is left of one announced limit. Times are the server's."""

    def __init__(self) -> None:
        self.in_flight = 0
        self.remaining = math.inf
        self.reset = -math.inf
        self._limit = math.inf

    def announce(self, limit: float | None, remaining: float, reset: float, now: float) -> None:
        if reset <= now:
            return
        # Replies of one window come back in any order.
        self.remaining = min(self.remaining, remaining) if reset == self.reset else remaining
        self.reset = min(reset, now + MAX_WAIT)
        self._limit = max(limit or remaining + 1, 1)

    def renew(self, now: float) -> None:
        if now >= self.reset:
            self.remaining = self._limit


class Pacer:
    """Gives out the turns of one host. Sleeps are on the monotonic clock."""

    def __init__(
        self, rate: float | None, on_pause: Callable[[float, str], None], on_waited: Callable[[float], None]
    ) -> None:
        self.interval = 1 / rate if rate else 0.0
        self.resume_at = 0.0
        self.refusals = 0  # in a row
        self._on_pause, self._on_waited = on_pause, on_waited
        self._next_turn = 0.0
        self._counted_until = 0.0
        self._clock = ServerClock()
        self._quotas = {"": Quota()}
        self._reply_came = asyncio.Event()

    @property
    def paused(self) -> bool:
        return time.monotonic() < self.resume_at

    def quotas(self, lane: str) -> tuple[Quota, ...]:
        """The limits that a request counts against: the host's, and that of its lane if it has one."""
        if not lane:
            return (self._quotas[""],)
        return self._quotas[""], self._quotas.setdefault(lane, Quota())

    async def take_turn(self, quotas: tuple[Quota, ...]) -> None:
        """Wait until a request may go. `finish` must follow."""
        while True:
            if self.paused:
                await self._sleep_until(self.resume_at)
                continue
            if self.interval:
                turn = max(self._next_turn, time.monotonic())
                self._next_turn = turn + self.interval
                await self._sleep_until(turn)
                if self.paused:
                    continue
            spent = self._spent(quotas)
            if spent is None:
                break
            if spent.in_flight:
                self._reply_came.clear()
                await self._reply_came.wait()
            else:
                self.pause(spent.reset - self._clock.now(), "rate limit")
        for quota in quotas:
            quota.in_flight += 1

    def finish(self, quotas: tuple[Quota, ...], headers: Mapping[str, str]) -> None:
        for quota in quotas:
            quota.in_flight -= 1
        self._reply_came.set()
        for quota in quotas[:-1]:
            quota.remaining -= 1
        prefix = "X-RateLimit-" if "X-RateLimit-Remaining" in headers else "RateLimit-"
        if (text := headers.get(prefix + "Remaining")) is None:
            quotas[-1].remaining -= 1
            return
        now = self._clock.read(headers.get("Date"))
        remaining, reset = _number(text), parse_moment(headers.get(prefix + "Reset"), now)
        if remaining is not None and reset is not None:
            quotas[-1].announce(_number(headers.get(prefix + "Limit")), remaining, reset, now)

    def accepted(self) -> None:
        self.refusals = 0

    def refused(self, quota: Quota, headers: Mapping[str, str], at_least: float) -> None:
        """Pause for as long as a refusal says, or else for longer each time."""
        if not self.paused:
            self.refusals += 1
        growth = 2.0 ** min(self.refusals - 1, 20)
        seconds = self.retry_after(headers)
        if seconds is None and quota.remaining < 1 and quota.reset > self._clock.now():
            seconds = quota.reset - self._clock.now()
        if seconds is None:
            seconds = min(at_least * growth, _MAX_BACK_OFF)
        # A server that keeps saying "now" is not hammered.
        self.pause(max(seconds, min(0.05 * growth, 60)), "rate limit")

    def retry_after(self, headers: Mapping[str, str]) -> float | None:
        now = self._clock.read(headers.get("Date"))
        moment = parse_moment(headers.get("Retry-After"), now)
        return None if moment is None else moment - now

    def pause(self, seconds: float, reason: str) -> None:
        seconds = min(seconds, MAX_WAIT)
        if seconds > 0 and (until := time.monotonic() + seconds) > self.resume_at:
            self.resume_at = until
            self._on_pause(seconds, reason)

    def _spent(self, quotas: tuple[Quota, ...]) -> Quota | None:
        for quota in quotas:
            if quota.remaining - quota.in_flight < 1:
                quota.renew(self._clock.now())
                if quota.remaining - quota.in_flight < 1:
                    return quota
        return None

    async def _sleep_until(self, moment: float) -> None:
        while (start := time.monotonic()) < moment:
            # In steps, so that the metric moves during a long wait. Tasks that wait together count once.
            await asyncio.sleep(min(moment - start + 0.001, 5))
            now = time.monotonic()
            self._on_waited(now - max(start, self._counted_until))
            self._counted_until = now
