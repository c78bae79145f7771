"""What `/metrics` reports. No label ever holds an account or a host, and a scrape runs no query."""

import shutil
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from coterie.crawler.client import OUTCOMES
from coterie.progress import Phase, Progress
from coterie.storage.database import beside
from coterie.version import __version__

JOB_OUTCOMES = ("analysed", "released", "withheld", "failed")

_REQUEST_BOUNDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
_JOB_BOUNDS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3600)

# Each is a metric's name, the field of `Progress` that it reads, and its help.
_GAUGES = (
    ("frontier_accounts", "frontier", "Accounts seen but not yet fetched."),
    ("ties", "ties", "Ties stored."),
    ("sealed_accounts", "sealed_accounts", "Accounts in a sealed community."),
    ("levels", "levels", "Levels of sealed communities: 1 if none is wider, 0 if none is sealed."),
    ("budget_accounts", "budget", "The most accounts to fetch. Absent if there is no budget."),
    (
        "data_age_seconds",
        "data_age",
        "Nine fetched accounts in ten were fetched or checked within this time.",
    ),
    ("refresh_interval_seconds", "refresh_every", "The time between refreshes. Absent if there are none."),
    ("analysis_backlog", "backlog", "Sealed communities that wait for analysis."),
    ("withheld_communities", "withheld", "Sealed communities whose release is withheld."),
    ("failed_communities", "failed_jobs", "Sealed communities whose analysis failed."),
    ("privacy_epsilon_spent", "epsilon_spent", "Epsilon spent by the account that has spent most."),
    ("privacy_epsilon_limit", "max_epsilon", "The most epsilon that an account may spend."),
)
_COUNTERS = (
    ("accounts_fetched", "fetched", "Accounts fetched, over all runs on the database."),
    ("seals", "ever_sealed", "Communities of level 0 sealed, over all runs on the database."),
    ("wider_seals", "ever_sealed_wider", "Wider communities sealed, over all runs on the database."),
    ("releases", "released", "Releases published, over all runs on the database."),
    ("worker_restarts", "worker_restarts", "Restarts of a dead or stuck analysis worker."),
)


class _Timings:
    """Counts by outcome, and a histogram. It takes no lock, so only the event loop may use it."""

    def __init__(self, bounds: Sequence[float], outcomes: Sequence[str]) -> None:
        self._bounds = [float(bound) for bound in bounds]
        self._buckets = [0] * (len(bounds) + 1)
        self._seconds = 0.0
        # Starting each at 0 lets `increase()` see the first one.
        self._outcomes = defaultdict(int, dict.fromkeys(outcomes, 0))

    def add(self, outcome: str, seconds: float) -> None:
        self._outcomes[outcome] += 1
        self._buckets[bisect_left(self._bounds, seconds)] += 1
        self._seconds += seconds

    def counter(self, name: str, description: str) -> Metric:
        family = CounterMetricFamily(name, description, labels=["outcome"])
        for outcome, count in self._outcomes.items():
            family.add_metric([outcome], count)
        return family

    def histogram(self, name: str, description: str) -> Metric:
        buckets = list(zip([*map(str, self._bounds), "+Inf"], accumulate(self._buckets), strict=True))
        return HistogramMetricFamily(name, description, buckets=buckets, sum_value=self._seconds)


class Metrics:
    def __init__(self, db: Path, progress: Progress) -> None:
        self._db, self._progress = db, progress
        self._requests = _Timings(_REQUEST_BOUNDS, OUTCOMES)
        self._jobs = _Timings(_JOB_BOUNDS, JOB_OUTCOMES)
        self._waited = 0.0
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(namespace="coterie", registry=self.registry)

    def on_request(self, outcome: str, seconds: float) -> None:
        self._requests.add(outcome, seconds)

    def on_waited(self, seconds: float) -> None:
        self._waited += max(seconds, 0.0)

    def on_job(self, outcome: str, seconds: float) -> None:
        self._jobs.add(outcome, seconds)

    def render(self) -> bytes:
        """Prometheus's text format."""
        return generate_latest(self.registry)

    def collect(self) -> Iterator[Metric]:
        yield from self._standing()
        yield self._requests.counter("coterie_requests", "Requests to the source, by outcome.")
        yield self._requests.histogram("coterie_request_duration_seconds", "How long each request took.")
        yield CounterMetricFamily(
            "coterie_wait_seconds", "Time spent waiting on rate limits and back-off.", self._waited
        )
        yield self._jobs.counter("coterie_analysis_jobs", "Analysis jobs finished, by outcome.")
        yield self._jobs.histogram("coterie_analysis_duration_seconds", "How long each analysis job took.")
        yield from self._disk()

    def _standing(self) -> Iterator[Metric]:
        progress = self._progress
        build = GaugeMetricFamily("coterie_build_info", "The version that is running.", labels=["version"])
        build.add_metric([__version__], 1)
        yield build
        phases = GaugeMetricFamily("coterie_phase", "1 for what the daemon is doing.", labels=["phase"])
        for phase in get_args(Phase):
            phases.add_metric([phase], int(phase == progress.phase))
        yield phases
        for family, table in ((GaugeMetricFamily, _GAUGES), (CounterMetricFamily, _COUNTERS)):
            for name, field, description in table:
                if (value := getattr(progress, field)) is not None:
                    yield family(f"coterie_{name}", description, value)
        yield GaugeMetricFamily(
            "coterie_waiting_until_timestamp_seconds",
            "When the longest wait on a host ends, or 0 if there is none.",
            max((wait.until for wait in progress.waits), default=0),
        )

    def _disk(self) -> Iterator[Metric]:
        sizes = GaugeMetricFamily("coterie_database_bytes", "The size of each file.", labels=["file"])
        for label, path in (("main", self._db), ("wal", beside(self._db, "wal"))):
            try:
                sizes.add_metric([label], path.stat().st_size)
            except OSError:
                sizes.add_metric([label], 0)
        yield sizes
        with suppress(OSError):
            usage = shutil.disk_usage(self._db.resolve().parent)
            yield GaugeMetricFamily("coterie_disk_free_bytes", "Free space beside the database.", usage.free)
