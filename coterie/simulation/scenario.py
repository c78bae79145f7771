"""How a simulated server behaves."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from coterie.errors import CoterieError
from coterie.simulation.dialects import DIALECTS

_SHARES = ("error_rate", "trickle", "cut_short", "private", "gone", "opted_out")
_SERVICES = ("bluesky", "mastodon", "github")
_ONLY_FOR = {
    "opted_out": _SERVICES,
    "one_way": _SERVICES,
    "hide_degrees": ("plain",),
    "old_paging": ("bluesky",),
    "hosts": ("mastodon",),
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
    seed: int | None = None

    def __post_init__(self) -> None:
        if self.dialect not in DIALECTS:
            raise CoterieError(f"There is no dialect {self.dialect!r}. Choose from {', '.join(DIALECTS)}.")
        for field in fields(self):
            name, value, flag = field.name, getattr(self, field.name), "--" + field.name.replace("_", "-")
            if name in _SHARES and not 0 <= value <= 1:
                raise CoterieError(f"{flag} is a share, from 0 to 1, not {value}.")
            if name in ("latency", "one_way") and not 0 <= value < math.inf:
                raise CoterieError(f"{flag} must be 0 or more, not {value}.")
            if (
                name in ("page_size", "rate_limit", "window", "hosts")
                and value is not None
                and not value >= 1
            ):
                raise CoterieError(f"{flag} must be 1 or more, not {value}.")
            if value and self.dialect not in _ONLY_FOR.get(name, DIALECTS):
                raise CoterieError(f"{flag} applies only to --dialect {' or '.join(_ONLY_FOR[name])}.")
        if self.private + self.gone + self.opted_out > 1:
            raise CoterieError("--private, --gone and --opted-out add up to more than 1. Lower them.")
        if self.error_rate + self.trickle + self.cut_short > 1:
            raise CoterieError("--error-rate, --trickle and --cut-short add up to more than 1. Lower them.")
