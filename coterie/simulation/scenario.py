"""How a simulated server behaves."""

from __future__ import annotations

from dataclasses import dataclass

from coterie.errors import CoterieError
from coterie.options import SEED, Option, check_choice, flag, validate_fields
from coterie.simulation.dialects import DIALECTS

_OPTIONS = {
    **dict.fromkeys(["error_rate", "trickle", "cut_short"], Option(float, 0, minimum=0, maximum=1)),
    **dict.fromkeys(["private", "gone", "opted_out"], Option(float, 0, minimum=0, maximum=1)),
    **dict.fromkeys(["latency", "one_way"], Option(float, 0, minimum=0)),
    **dict.fromkeys(["page_size", "rate_limit", "hosts"], Option(int, minimum=1)),
    **dict.fromkeys(["silent_limit", "hide_degrees", "old_paging", "mixed_software"], Option(bool, False)),
    "window": Option(int, 1, minimum=1),
    "timed": Option(bool, False),
    **dict.fromkeys(["tie_life", "every"], Option(float, above=0)),
    "steps": Option(int, 10, minimum=1),
    "churn": Option(float, 0, minimum=0, maximum=1),
    **dict.fromkeys(["merges", "splits"], Option(int, 0, minimum=0)),
    "seed": SEED,
}
_SERVICES = ("bluesky", "mastodon", "github")
_ONLY_FOR = {
    "opted_out": _SERVICES,
    "one_way": _SERVICES,
    "hide_degrees": ("plain",),
    "old_paging": ("bluesky",),
    "hosts": ("mastodon",),
    "mixed_software": ("mastodon",),
}


@dataclass(frozen=True, slots=True)
class Scenario:
    """The fields are the options of `coterie.simulate`."""

    dialect: str = "plain"
    latency: float = 0
    page_size: int | None = None
    rate_limit: int | None = None
    window: int = 1
    silent_limit: bool = False
    error_rate: float = 0
    trickle: float = 0
    cut_short: float = 0
    private: float = 0
    gone: float = 0
    opted_out: float = 0
    one_way: float = 0
    hide_degrees: bool = False
    old_paging: bool = False
    hosts: int | None = None
    mixed_software: bool = False
    timed: bool = False
    tie_life: float | None = None
    steps: int = 10
    churn: float = 0
    merges: int = 0
    splits: int = 0
    every: float | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        check_choice("dialect", self.dialect, DIALECTS)
        validate_fields(self, _OPTIONS)
        for name, dialects in _ONLY_FOR.items():
            if getattr(self, name) and self.dialect not in dialects:
                raise CoterieError(f"{flag(name)} applies only to --dialect {' or '.join(dialects)}.")
        if self.timed and (self.churn or self.merges or self.splits):
            raise CoterieError(
                "With --timed the file says what changes. Leave out --churn, --merges and --splits."
            )
        if self.tie_life and not self.timed:
            raise CoterieError("--tie-life applies only with --timed.")
        if self.private + self.gone + self.opted_out > 1:
            raise CoterieError("--private, --gone and --opted-out add up to more than 1. Lower them.")
        if self.error_rate + self.trickle + self.cut_short > 1:
            raise CoterieError("--error-rate, --trickle and --cut-short add up to more than 1. Lower them.")
