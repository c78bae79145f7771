"""Every setting of a crawl, once: the flags of `run`, the keys of its TOML file and the arguments in Python."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coterie.analysis.detection import DEFAULT_DETECTOR, DETECTORS
from coterie.crawler.sealing import DEFAULT_MIN_SIZE, DEFAULT_RESOLUTION
from coterie.crawler.strategies import DEFAULT_STRATEGY, STRATEGIES, Strategy
from coterie.defaults import MAX_EPSILON
from coterie.errors import CoterieError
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
class SettingRule:
    """What a setting accepts. A `kept` setting is stored, and holds on a resume that does not give it."""

    kind: type
    help: str
    fallback: Any = None
    least: float | None = None
    choices: Sequence[str] = ()
    kept: bool = False

    def check(self, name: str, value: Any) -> None:
        flag = flag_of(name)
        if self.kind in (int, float):
            words = "a whole number" if self.kind is int else "a finite number"
            if isinstance(value, bool) or not _is_number(value, self.kind):
                raise CoterieError(f"{flag} must be {words}, not {value!r}.")
            if self.least is None and value <= 0:
                raise CoterieError(f"{flag} must be above 0, not {value!r}.")
            if self.least is not None and value < self.least:
                raise CoterieError(f"{flag} must be at least {self.least}, not {value!r}.")
        if self.choices and not isinstance(value, Strategy) and value not in self.choices:
            raise CoterieError(f"{flag} must be one of {', '.join(self.choices)}, not {value!r}.")


RULES = {
    "strategy": SettingRule(
        str, "What to fetch next.", fallback=DEFAULT_STRATEGY, choices=(*STRATEGIES,), kept=True
    ),
    "budget": SettingRule(int, "Stop once this many accounts are fetched, earlier runs included.", least=0),
    "max_requests": SettingRule(
        int, "Stop once this many requests are made, earlier runs included.", least=0
    ),
    "until_sealed": SettingRule(
        bool, "Stop once each start account's own community is sealed, or found not to exist."
    ),
    "stay": SettingRule(bool, "Wait for more work instead of exiting."),
    "concurrency": SettingRule(int, "Accounts fetched at once. Each source has its own default.", least=1),
    "rate": SettingRule(
        float, "Requests a second to each host. Each source has its own default; loopback has no limit."
    ),
    "timeout": SettingRule(float, "Seconds that one request may take.", fallback=30.0),
    "max_degree": SettingRule(
        int,
        "Read no more than this many friends of an account, and record it as partial.",
        least=1,
        kept=True,
    ),
    "ties": SettingRule(
        str,
        "Which follows count as ties. A database keeps its first choice.",
        fallback="mutual",
        choices=("mutual", "any"),
        kept=True,
    ),
    "api_url": SettingRule(str, "Another server for bluesky, mastodon or github.", kept=True),
    "contact": SettingRule(
        str, "An email address or URL, sent so that a server's operator can reach you.", kept=True
    ),
    "min_size": SettingRule(
        int, "The smallest community to seal.", fallback=DEFAULT_MIN_SIZE, least=2, kept=True
    ),
    "resolution": SettingRule(
        float,
        "Above 1 seals finer communities, below 1 coarser ones.",
        fallback=DEFAULT_RESOLUTION,
        kept=True,
    ),
    "detect": SettingRule(
        str,
        "How to find the communities inside each sealed one.",
        fallback=DEFAULT_DETECTOR,
        choices=(*DETECTORS,),
        kept=True,
    ),
    "release": SettingRule(
        str,
        f"How to anonymize each community: {DEFAULT_METHOD}, or {DEFAULT_PRIVATE_METHOD} with --epsilon.",
        choices=(*ANONYMIZERS, "none"),
    ),
    "k": SettingRule(int, "The size of the crowd that each person hides in.", least=2),
    "epsilon": SettingRule(float, "The privacy budget of each differentially private release."),
    "max_epsilon": SettingRule(
        float,
        "The most epsilon that an account may spend over all releases.",
        fallback=MAX_EPSILON,
        kept=True,
    ),
    "release_again": SettingRule(
        bool, "Release communities again under new settings, though two releases can be intersected."
    ),
    "out": SettingRule(Path, "The folder for releases. By default NAME-releases, beside the database."),
    "device": SettingRule(str, "Where detection runs.", fallback="auto", choices=("auto", "cpu", "cuda")),
    "scheduler": SettingRule(str, "The address of a Dask scheduler whose workers analyse and anonymize."),
    "job_timeout": SettingRule(
        float, "Seconds that analysing one community may take on this machine.", fallback=3600.0
    ),
    "listen": SettingRule(str, "HOST:PORT for the dashboard, the JSON API and /metrics."),
    "seed": SettingRule(
        int, "Repeat the same random choices. For experiments: seeded releases protect nobody.", least=0
    ),
}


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
    until_sealed: bool = False
    stay: bool = False
    concurrency: int | None = None
    rate: float | None = None
    timeout: float | None = None
    max_degree: int | None = None
    ties: str | None = None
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
        for name, rule in RULES.items():
            if (value := getattr(self, name)) is not None:
                rule.check(name, value)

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
            name: stored.get(name, rule.fallback) if rule.kept else rule.fallback
            for name, rule in RULES.items()
            if getattr(self, name) is None
        }
        # A resume that names no method keeps the last one, so that forgetting a flag never weakens a release.
        turns_private = self.epsilon is not None and stored.get("epsilon") is None
        if self.release in (None, stored.get("release")) and not turns_private:
            missing |= {name: stored.get(name) for name in ("release", "k", "epsilon") if name in missing}
            missing["release_options"] = stored.get("release_options", {}) | self.release_options
        return replace(self, **missing)

    def to_store(self) -> dict[str, Any]:
        plan = self.plan()
        kept = {name: getattr(self, name) for name, rule in RULES.items() if rule.kept}
        if not isinstance(self.strategy, str):
            del kept["strategy"]
        if any(mark in (self.api_url or "") for mark in "@?"):  # it may hold a password
            kept |= {"api_url": None, "needs_api_url": True}
        return kept | {
            "release": plan.method if plan else "none",
            "k": self.k,
            "epsilon": self.epsilon,
            "release_options": self.release_options,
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


def flag_of(name: str) -> str:
    return f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"


def _is_number(value: Any, kind: type) -> bool:
    return isinstance(value, int) or (kind is float and isinstance(value, float) and math.isfinite(value))
