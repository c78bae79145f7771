"""Settings from a TOML file and the environment. click then lets the environment, and then flags, win."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from coterie.errors import CoterieError

PREFIX = "COTERIE_"
# Outside strings. Text copied from a page or a word processor has them.
WIDE_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\xa0\u2000-\u200b\u202f\u3000]""")


def with_environment(command: click.Command) -> click.Command:
    for key, parameter in _parameters(command).items():
        parameter.envvar = _variable(key)
    return command


def load_config(context: click.Context, _: click.Parameter, path: Path | None) -> None:
    """The callback of `--config`, which runs before the other options are read."""
    if context.resilient_parsing:
        return
    parameters = _parameters(context.command)
    _check_environment([*map(_variable, parameters), "COTERIE_TOKEN", "COTERIE_SOURCE_TOKEN"])
    if path is None:
        return
    del parameters["config"]
    context.meta["config"] = path
    context.default_map = {}
    for written, value in _read(path).items():
        key = written.lower().replace("_", "-")
        if key not in parameters:
            nearest = difflib.get_close_matches(key, parameters, 1, 0)[0]
            hint = (
                "Keys go at the top, under no heading."
                if isinstance(value, dict)
                else f"Did you mean '{nearest}'?"
            )
            raise CoterieError(f"{path} has an unknown key '{written}'. {hint}")
        parameter = parameters[key]
        try:
            context.default_map[parameter.name or key] = parameter.type_cast_value(
                context, _as_typed(parameter, value)
            )
        except click.BadParameter as error:
            raise CoterieError(f"{path} has a bad value for '{written}': {error.message}") from error


def _read(path: Path) -> dict[str, Any]:
    from coterie.files import read_text

    try:
        return tomllib.loads(WIDE_SPACE.sub(lambda found: found[1] or " ", read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise CoterieError(f'{path} is not TOML: {error}. Write lines such as strategy = "bfs".') from error


def _as_typed(parameter: click.Parameter, value: Any) -> str | list[str]:
    """As text, so that the flag's own parser judges it and 2.5 does not pass for 2."""
    values = value if isinstance(value, list) and parameter.multiple else [value]
    if any(isinstance(one, list | dict) for one in values):
        raise click.BadParameter("it takes one plain value.")
    return [str(one) for one in values] if parameter.multiple else str(value)


def _check_environment(known: Iterable[str]) -> None:
    """Only near misses are errors: Kubernetes and others add variables of their own under our name."""
    names = [name.removeprefix(PREFIX) for name in known]
    for variable in os.environ:
        name = variable.removeprefix(PREFIX)
        if (
            name != variable
            and name not in names
            and (near := difflib.get_close_matches(name, names, 1, 0.8))
        ):
            raise CoterieError(
                f"The environment has an unknown setting {variable}. Did you mean {PREFIX}{near[0]}?"
            )


def _parameters(command: click.Command) -> dict[str, click.Parameter]:
    return {parameter.opts[0].lstrip("-"): parameter for parameter in command.params}


def _variable(key: str) -> str:
    return PREFIX + key.upper().replace("-", "_")
