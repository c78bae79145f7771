"""Options and output that commands share."""

import json
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

at_option = click.option(
    "--at", metavar="DATE", help="As it stood then: 2026-03-01 for the end of that day, or 2026-03-01T14:30."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
seed_option = click.option("--seed", type=click.IntRange(0), help="Repeat the same random choices.")
db_option = click.option("--db", type=FILE, required=True, help="The crawl's database.")
device_option = click.option(
    "--device",
    type=click.Choice(["auto", "cpu", "cuda"]),
    default="auto",
    show_default=True,
    help="Where kernels run.",
)


def print_json(result: object) -> None:
    click.echo(json.dumps(result, indent=2, allow_nan=False))


def print_facts(facts: Mapping[str, Any], as_json: bool = False) -> None:
    """One fact a line, or JSON."""
    if as_json:
        print_json(facts)
        return
    width = max(map(len, facts), default=0)
    for name, value in facts.items():
        click.echo(f"{name.replace('_', ' '):{width}}  {cell(value)}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    lines = [list(header), *([cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *rest in lines:
        click.echo("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]))


def cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.3f}"
    if isinstance(value, int):
        return f"{value:,}"
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(value))


def clock(seconds: float) -> str:
    """A moment in local time."""
    return time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(seconds))
