"""Every setting of a crawl, once: the flags of `run`, the keys of its TOML file and the arguments in Python."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coterie.analysis.detection import DEFAULT_DETECTOR, DETECTORS
from coterie.crawler.sealing import DEFAULT_MIN_SIZE, DEFAULT_RESOLUTION, SEARCH
from coterie.crawler.strategies import DEFAULT_STRATEGY, STRATEGIES, Strategy
from coterie.defaults import MAX_EPSILON
from coterie.errors import CoterieError
from coterie.memory_limit import parse_size
from coterie.options import DEVICE, Option, validate_fields
from coterie.privacy import (
    ANONYMIZERS,
    DEFAULT_METHOD,
    DEFAULT_PRIVATE_METHOD,
    ReleasePlan,
    plan_release,
)

if TYPE_CHECKING:
    from coterie.crawler.sources.base import Source


@dataclass(frozen=True)
class Setting(Option):
    """A `kept` setting is stored, and holds on a resume that does not give it."""

    maximum: float = math.inf
    kept: bool = False


SETTINGS = {
    "strategy": Setting(str, DEFAULT_STRATEGY, "What to fetch next.", choices=(*STRATEGIES,), kept=True),
    "budget": Setting(
        int, None, "Stop once this many accounts are fetched, earlier runs included.", minimum=0
    ),
    "max_requests": Setting(
        int, None, "Stop once this many requests are made, earlier runs included.", minimum=0
    ),
    "max_memory": Setting(
        str,
        None,
        "Stop once the crawl holds this much memory, such as 8GB. By default two thirds of the machine's.",
    ),
    "until_sealed": Setting(
        bool,
        False,
        f"Stop once each start is in a sealed community, or give up after {SEARCH:,} accounts for one.",
    ),
    "until_size": Setting(
        int,
        None,
        "Like --until-sealed, but go on to a wider community of about this many members or more.",
        minimum=1,
    ),
    "stay": Setting(bool, False, "Wait for more work instead of exiting."),
    "refresh_every": Setting(str, None, "Stay, and refresh the crawl this often, such as 12h or 7d."),
    "moved": Setting(bool, False, "The file or plain server is the crawl's own, at another address."),
    "concurrency": Setting(
        int, None, "Accounts fetched at once. Each source has its own default.", minimum=1
    ),
    "rate": Setting(
        float,
        None,
        "Requests a second to each host. Each source has its own default; loopback has no limit.",
        above=0,
    ),
    "timeout": Setting(float, 30.0, "Seconds that one request may take.", above=0),
    "max_degree": Setting(
        int,
        None,
        "Read no more than this many friends of an account, and record it as partial.",
        minimum=1,
        kept=True,
    ),
    "ties": Setting(
        str,
        "mutual",
        "Which follows count as ties. A database keeps its first choice.",
        choices=("mutual", "any"),
        kept=True,
    ),
    "keep_profiles": Setting(
        bool,
        False,
        "Store the display names and bios that lists carry, to say what communities are about.",
        kept=True,
    ),
    "api_url": Setting(str, None, "Another server for bluesky, mastodon or github.", kept=True),
    "contact": Setting(
        str, None, "An email address or URL, sent so that a server's operator can reach you.", kept=True
    ),
    "min_size": Setting(int, DEFAULT_MIN_SIZE, "The smallest community to seal.", minimum=2, kept=True),
    "resolution": Setting(
        float,
        DEFAULT_RESOLUTION,
        "Above 1 seals finer communities, below 1 coarser ones.",
        above=0,
        kept=True,
    ),
    "detect": Setting(
        str,
        DEFAULT_DETECTOR,
        "How to find the communities inside each sealed one.",
        choices=(*DETECTORS,),
        kept=True,
    ),
    "release": Setting(
        str,
        None,
        f"How to anonymize each community: {DEFAULT_METHOD}, or {DEFAULT_PRIVATE_METHOD} with --epsilon.",
        choices=(*ANONYMIZERS, "none"),
    ),
    "k": Setting(int, None, "The size of the crowd that each person hides in.", minimum=2),
    "epsilon": Setting(float, None, "The privacy budget of each differentially private release.", above=0),
    "max_epsilon": Setting(
        float,
        None,
        f"Set the ledger's cap on the epsilon that an account may spend, which is {MAX_EPSILON:g} at first.",
        above=0,
    ),
    "release_again": Setting(
        bool, False, "Release communities again under new settings, though two releases can be intersected."
    ),
    "out": Setting(Path, None, "The folder for releases. By default NAME-releases, beside the database."),
    "device": Setting(str, DEVICE.default, "Where detection runs.", choices=DEVICE.choices),
    "scheduler": Setting(str, None, "The address of a Dask scheduler whose workers analyse and anonymize."),
    "job_timeout": Setting(
        float, 3600.0, "Seconds that analysing one community may take on this machine.", above=0
    ),
    "listen": Setting(str, None, "HOST:PORT for the dashboard, the JSON API and /metrics."),
    "seed": Setting(
        int,
        None,
        "Repeat the same random choices. For experiments: seeded releases protect nobody.",
        minimum=0,
    ),
}
# The others are the crawl's own, which a refresh takes from the database.
REFRESH_SETTINGS = (
    "moved", "budget", "max_requests", "concurrency", "rate", "timeout", "api_url", "contact", "max_memory",
    "scheduler", "device", "job_timeout", "seed",
)  # fmt: skip

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}


@dataclass(frozen=True)
class Settings:
    """None means not given: the database's earlier choice holds, or else the default."""

    source: str | Path | Source | Any  # Any: a graph in memory
    _: KW_ONLY
    db: str | Path
    start: str | Sequence[str] = ()
    strategy: str | Strategy | None = None
    budget: int | None = None
    max_requests: int | None = None
    max_memory: str | int | None = None
    until_sealed: bool = False
    until_size: int | None = None
    stay: bool = False
    refresh_every: str | None = None
    moved: bool = False
    concurrency: int | None = None
    rate: float | None = None
    timeout: float | None = None
    max_degree: int | None = None
    ties: str | None = None
    keep_profiles: bool | None = None
    api_url: str | None = None
    contact: str | None = None
    min_size: int | None = None
    resolution: float | None = None
    detect: str | None = None
    release: str | None = None
    k: int | None = None
    epsilon: float | None = None
    release_options: dict[str, Any] = field(default_factory=dict)  # the method's other options
    max_epsilon: float | None = None
    release_again: bool = False
    out: str | Path | None = None
    device: str | None = None
    scheduler: str | None = None
    job_timeout: float | None = None
    listen: str | None = None
    seed: int | None = None
    reading: dict[str, Any] = field(default_factory=dict)  # options of `read_graph`, for a graph file

    def __post_init__(self) -> None:
        if self.max_memory is not None:
            object.__setattr__(self, "max_memory", str(parse_size(self.max_memory)))
        for name, setting in SETTINGS.items():
            value = getattr(self, name)
            if value is not None and not (name == "strategy" and isinstance(value, Strategy)):
                object.__setattr__(self, name, setting.validated(name, value))
        validate_fields(self, dict.fromkeys(["release_options", "reading"], Option(dict, {})))
        if self.refresh_seconds():
            object.__setattr__(self, "stay", True)

    def refresh_seconds(self) -> float | None:
        if self.refresh_every is None:
            return None
        match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([smhdw])", self.refresh_every.strip().lower())
        if not (match and float(match[1])):
            raise CoterieError(
                f"--refresh-every takes a number with s, m, h, d or w, such as 7d, not {self.refresh_every!r}."
            )
        return float(match[1]) * _SECONDS[match[2]]

    def resumed(self, stored: dict[str, Any]) -> Settings:
        """With what was not given taken from the database's `stored` settings, or else the defaults."""
        if self.ties and stored.get("ties", self.ties) != self.ties:
            raise CoterieError(
                f"{self.db} holds --ties {stored['ties']}, and the two kinds cannot be mixed. "
                "Leave --ties out, or start another database."
            )
        if stored.get("needs_api_url") and self.api_url is None:
            raise CoterieError(
                "This crawl's --api-url may hold a password, so it was not stored. Give it again."
            )
        missing = {
            name: stored.get(name, setting.default) if setting.kept else setting.default
            for name, setting in SETTINGS.items()
            if getattr(self, name) is None
        }
        # A resume that names no method keeps the last one, so that forgetting a flag never weakens a release.
        turns_private = self.epsilon is not None and stored.get("epsilon") is None
        if self.release in (None, stored.get("release")) and not turns_private:
            missing |= {name: stored.get(name) for name in ("release", "k", "epsilon") if name in missing}
            method = ANONYMIZERS.get(stored.get("release", ""))
            earlier = {**(method.unnamed if method else {}), **stored.get("release_options", {})}
            missing["release_options"] = earlier | self.release_options
        return replace(self, **missing)

    def to_store(self) -> dict[str, Any]:
        plan = self.plan()
        kept = {name: getattr(self, name) for name, setting in SETTINGS.items() if setting.kept}
        if not isinstance(self.strategy, str):
            del kept["strategy"]
        if any(mark in (self.api_url or "") for mark in "@?"):  # it may hold a password
            kept |= {"api_url": None, "needs_api_url": True}
        named = {name: plan.options[name] for name in ANONYMIZERS[plan.method].unnamed} if plan else {}
        return kept | {
            "release": plan.method if plan else "none",
            "k": self.k,
            "epsilon": self.epsilon,
            "release_options": self.release_options | named,
            "budget": self.budget,
        }

    def plan(self) -> ReleasePlan | None:
        if self.release != "none":
            return plan_release(self.release, k=self.k, epsilon=self.epsilon, **self.release_options)
        if self.k is not None or self.epsilon is not None or self.release_options:
            raise CoterieError(
                "Nothing is released with --release none. Name a method, or leave its options out."
            )
        return None
