"""Command-line flags made from tables of options."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE
from coterie.options import HasOptions, Option, flag, takers

Command = Callable[..., None]


def option_flag(name: str, option: Option, note: str = "", **details: Any) -> Callable[[Command], Command]:
    """The flag has no default of its own, so that the library can tell what was not given."""
    kind = FILE if option.kind in (Path, object) else option.kind
    usual: dict[str, Any] = {
        "type": click.Choice(option.choices, case_sensitive=False) if option.choices else kind
    }
    usual |= {"is_flag": option.kind is bool, "default": None, "help": option.help + note}
    return click.option(flag(name), name, **usual | details)


def method_flags(
    table: Mapping[str, HasOptions], *, but: Collection[str] = ()
) -> Callable[[Command], Command]:
    """A flag for each option of any method in `table`, whose help names the methods that take it."""

    def decorate(command: Command) -> Command:
        for name in reversed(option_names(table, but=but)):
            methods = takers(table, name)
            option, *others = (table[method].options[name] for method in methods)
            has_default = option.default is not None and option.kind is not bool
            shared = has_default and all(other.default == option.default for other in others)
            default = f"; default: {option.default}" if shared else ""
            command = option_flag(name, option, f"  [{', '.join(methods)}{default}]")(command)
        return command

    return decorate


def option_names(table: Mapping[str, HasOptions], *, but: Collection[str] = ()) -> list[str]:
    return list(dict.fromkeys(name for entry in table.values() for name in entry.options if name not in but))
