"""What the client knows about one server."""

from __future__ import annotations

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from yarl import URL

from coterie.crawler.pacing import Pacer
from coterie.crawler.replies import Reply

T = TypeVar("T")

# Reserved names that no DNS serves. The simulator's federated hosts live under it, all behind one address.
SIMULATED_DOMAIN = ".coterie.test"


@dataclass(slots=True)
class Request(Generic[T]):
    """`read` turns a reply into the result. It has no side effects, since a request may be sent again."""

    call: str  # which endpoint: one can be down while the others answer
    target: str  # path and query, already percent-encoded
    read: Callable[[Reply], T]
    body: Callable[[int], bytes] | None = None  # JSON to POST, given how many tries have failed
    lane: str = ""  # a further limit of the host's that this request counts against


@dataclass(slots=True)
class Health:
    """How one endpoint of one host has been doing."""

    answers: int = 0
    first_success: Request[Any] | None = None
    last_success: Request[Any] | None = None
    failed_checks: int = 0  # since the last answer
    down_since: float = 0.0

    def answered(self, success: Request[Any] | None = None) -> None:
        self.answers += 1
        self.failed_checks = 0
        if success:
            self.first_success, self.last_success = self.first_success or success, success

    def witness(self) -> Request[Any] | None:
        """A request that should work. Two take turns, in case one account has broken since."""
        return self.first_success if self.failed_checks % 2 else self.last_success

    def failed_check(self) -> float:
        """Note that the endpoint itself is failing, and return for how many seconds it has been."""
        if not self.failed_checks:
            self.down_since = time.monotonic()
        self.failed_checks += 1
        return time.monotonic() - self.down_since


@dataclass(slots=True, eq=False)
class Host:
    name: str
    origin: str  # where requests go, without a closing slash
    pacer: Pacer
    named: bool = False  # by the user, so it may have a private address
    expendable: bool = False  # one of many: the crawl can go on without it
    headers: dict[str, str] = field(default_factory=dict, repr=False)
    proxy: str | None = field(default=None, repr=False)
    probe: Request[Any] | None = None  # the witness for an endpoint that has not worked yet
    screen: Callable[[Reply], None] | None = None  # raises for a refusal that looks like a server error
    least_wait: float = 1  # seconds, after a refusal that does not say how long
    has_answered: bool = False
    health: defaultdict[str, Health] = field(default_factory=lambda: defaultdict(Health))
    written_off_until: float = 0.0
    last_fault: str = ""
    checking: asyncio.Lock = field(default_factory=asyncio.Lock)


def host_name(url: URL) -> str:
    """How waits and the engine name a server: its host, and its port unless that is the usual one."""
    return url.host_port_subcomponent or ""


def origin_of(url: URL) -> str:
    return f"{url.scheme}://{host_name(url)}"
