"""Where a running crawl stands. The daemon keeps one of these current; displays and metrics read it."""

import time
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Phase = Literal["starting", "crawling", "refreshing", "paused", "finishing", "idle", "stopped"]


class HostWait(NamedTuple):
    host: str
    until: float  # seconds since 1970
    reason: str


class RateMeter:
    """How fast a count has risen over the last half minute."""

    WINDOW = 30.0

    def __init__(self) -> None:
        self._readings: deque[tuple[float, int]] = deque()

    def measure(self, count: int) -> float:
        now = time.monotonic()
        self._readings.append((now, count))
        while self._readings[0][0] < now - self.WINDOW:
            self._readings.popleft()
        then, earlier = self._readings[0]
        return max(0, count - earlier) / (now - then) if now > then else 0.0


@dataclass
class Progress:
    """Counts cover every run on the database. "finishing" is waiting for analysis, "idle" for more work."""

    phase: Phase = "starting"
    fetched: int = 0
    frontier: int = 0
    ties: int = 0
    requests: int = 0
    budget: int | None = None
    rate: float = 0.0  # accounts a second, lately
    sealed: int = 0
    sealed_accounts: int = 0
    sealed_wider: int = 0
    levels: int = 0
    backlog: int = 0
    released: int = 0
    withheld: int = 0
    failed_jobs: int = 0
    worker_restarts: int = 0  # in this run
    epsilon_spent: float = 0.0  # by the account that has spent most
    max_epsilon: float = 0.0
    waits: list[HostWait] = field(default_factory=list)  # the longest first
    superseded: int = 0  # communities of level 0, which `sealed` no longer counts
    superseded_wider: int = 0
    data_age: float | None = None  # seconds within which nine fetched accounts in ten were last checked
    refresh_every: float | None = None  # seconds
    analysis_wait: str | None = None  # why jobs are held up, if they are
    candidate_size: int | None = None  # of the unsealed group of the start whose turn it is
    candidate_found: float | None = None  # roughly the share of that group that is fetched

    def __post_init__(self) -> None:
        self._meter = RateMeter()  # not a field, since the fields are the JSON API's keys

    @property
    def ever_sealed(self) -> int:
        return self.sealed + self.superseded

    @property
    def ever_sealed_wider(self) -> int:
        return self.sealed_wider + self.superseded_wider

    def update(self, counts: Mapping[str, Any], waits: Iterable[HostWait]) -> None:
        for name, value in counts.items():
            setattr(self, name, value)
        self.rate = self._meter.measure(self.fetched)
        self.waits = sorted(waits, key=lambda wait: -wait.until)
