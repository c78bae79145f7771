"""The one way to describe an option and to check its value. It imports without NumPy, so `--help` stays quick.

Messages name an option by its flag, which is the Python argument with dashes.
"""

from __future__ import annotations

import difflib
import math
import os
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from coterie.errors import CoterieError

if TYPE_CHECKING:
    from numpy.random import Generator

_LARGEST = 2**63 - 1  # the most that NumPy and SQLite hold


@dataclass(frozen=True)
class Option:
    """What one option accepts. Its command-line flag is made from this too."""

    kind: type  # int, float, bool, str, dict or Path; object leaves the check to whoever uses the value
    default: Any = None  # None leaves the choice to whoever uses the value
    help: str = ""
    minimum: float = -math.inf
    maximum: float = _LARGEST
    choices: tuple[str, ...] = ()
    _: KW_ONLY
    above: float = -math.inf  # a bound that the value may not reach

    def validated(self, name: str, value: Any) -> Any:
        """`value` as a plain Python value, or a `CoterieError` that says what is wanted."""
        if self.kind is object:
            return value
        if self.kind is Path:
            return as_path(value, flag(name))
        if not self._accepts(value):
            raise CoterieError(f"{flag(name)} must be {self._wanted()}, not {value!r}.")
        return self.kind(value)

    def _accepts(self, value: Any) -> bool:
        if self.kind is bool:
            return getattr(value, "ndim", 0) == 0 and value in (True, False)
        if self.kind is str:
            return isinstance(value, str) and (not self.choices or value in self.choices)
        if self.kind is dict:
            return isinstance(value, Mapping) and all(isinstance(key, str) for key in value)
        number: Any = value
        return (
            isinstance(value, Integral if self.kind is int else Real)
            and not isinstance(value, bool)
            and self.minimum <= number <= self.maximum  # also false of NaN
            and self.above < number < math.inf
        )

    def _wanted(self) -> str:
        if self.kind is bool:
            return "true or false"
        if self.kind is str:
            return f"one of {', '.join(self.choices)}" if self.choices else "text"
        if self.kind is dict:
            return "a dict of options"
        bounded = self.maximum < _LARGEST
        noun = "a whole number" if self.kind is int else "a number" if bounded else "a finite number"
        if self.above > -math.inf:
            return f"{noun} above {self.above:,}" + (f" and at most {self.maximum:,}" if bounded else "")
        if bounded:
            return f"{noun} from {self.minimum:,} to {self.maximum:,}"
        return f"{noun} of at least {self.minimum:,}" if self.minimum > -math.inf else noun


class HasOptions(Protocol):
    """An entry in a table of methods."""

    @property
    def options(self) -> Mapping[str, Any]: ...


SWITCH = Option(bool, False)
SEED = Option(int, None, "Repeat the same random choices.", minimum=0, maximum=math.inf)
DEVICE = Option(str, "auto", "Where kernels run.", choices=("auto", "cpu", "cuda"))


def flag(name: str) -> str:
    return f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"


def validated(options: Mapping[str, Option], values: Mapping[str, Any]) -> dict[str, Any]:
    """A value for each of `options`: the one in `values`, checked, or its default if that is None or absent."""
    return {
        name: option.default if values.get(name) is None else option.validated(name, values[name])
        for name, option in options.items()
    }


def validate_fields(record: Any, options: Mapping[str, Option]) -> None:
    """Check the fields of a dataclass, frozen or not, from its `__post_init__`."""
    for name, value in validated(options, {name: getattr(record, name) for name in options}).items():
        object.__setattr__(record, name, value)


def check_choice(noun: str, name: object, choices: Collection[str]) -> None:
    """Refuse an unknown method, dialect or the like, and suggest the nearest."""
    if not (isinstance(name, str) and name in choices):
        nearest = difflib.get_close_matches(str(name).lower(), choices, 1)
        guess = f" Did you mean {nearest[0]}?" if nearest else ""
        raise CoterieError(f"There is no {noun} {name!r}.{guess} Choose from {', '.join(choices)}.")


def method_options(table: Mapping[str, HasOptions], method: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """`validated` for one method of `table`. It also refuses an unknown method, and another method's option."""
    check_choice("method", method, table)
    options = table[method].options
    for name, value in values.items():
        if value is not None and name not in options:
            others = takers(table, name)
            mend = f", or choose one of {', '.join(others)}" if others else ""
            raise CoterieError(f"{flag(name)} does not apply to {method}. Leave it out{mend}.")
    return validated(options, values)


def takers(table: Mapping[str, HasOptions], name: str) -> list[str]:
    """The methods that take the option `name`."""
    return [method for method, entry in table.items() if name in entry.options]


def as_path(value: Any, label: str = "A file's name") -> Path:
    """A path as a user gives it, with `~` expanded as a shell would."""
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or not text or "\0" in text:
        raise CoterieError(f"{label} must be a path, not {value!r}.")
    return Path(os.path.expanduser(text))  # noqa: PTH111, since pathlib raises for a name such as ~draft.csv


def optional_path(value: Any, label: str) -> Path | None:
    return None if value is None else as_path(value, label)


def random_generator(seed: Any) -> Generator:
    """The generator of a user's `seed`."""
    import numpy as np

    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        return np.random.default_rng(SEED.validated("seed", seed))
