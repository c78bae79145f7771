"""The options that decide what a file leaves open, for every command that reads one."""

import functools
from collections.abc import Callable
from typing import Any

import click

from coterie.files.options import DECIMAL_MARKS, EDGE_VALUES, FORMATS, LAYOUTS

OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "format": (
        "--format",
        {"type": click.Choice(FORMATS), "metavar": "NAME", "help": f"Input format: {', '.join(FORMATS)}."},
    ),
    "layout": (
        "--layout",
        {
            "type": click.Choice(LAYOUTS),
            "metavar": "NAME",
            "help": f"How a table holds its ties: {', '.join(LAYOUTS)}.",
        },
    ),
    "encoding": ("--encoding", {"metavar": "NAME", "help": "The input's encoding, such as cp1251."}),
    "delimiter": ("--delimiter", {"metavar": "TEXT", "help": "What parts its columns: , ; | tab or space."}),
    "header": ("--header/--no-header", {"help": "Whether its first row names the columns."}),
    "columns": ("--columns", {"metavar": "A,B[,C]", "help": "The columns to read, by name or number."}),
    "edge_values": (
        "--edge-values",
        {"type": click.Choice(EDGE_VALUES), "help": "What its third column, or its edges' values, mean."},
    ),
    "missing": (
        "--missing",
        {"metavar": "A[,B]", "help": "The marks that stand for no one, such as NA or 99."},
    ),
    "decimal": ("--decimal", {"type": click.Choice(DECIMAL_MARKS), "help": "Its numbers' decimal mark."}),
    "comments": (
        "--comments/--no-comments",
        {"help": "Whether all lines that start with # or % are comments."},
    ),
    "sheet": (
        "--sheet",
        {"metavar": "NAME", "help": "The sheet of a workbook, file in a zip archive, or network in a file."},
    ),
}


def read_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options, and pass those that were given as `reading`, for `read_graph(path, **reading)`."""

    @functools.wraps(command)
    def with_reading(*args: Any, **kwargs: Any) -> Any:
        given = {name: kwargs.pop(f"reading_{name}") for name in OPTIONS}
        reading = {name: value for name, value in given.items() if value is not None}
        return command(*args, reading=reading, **kwargs)

    for name, (flag, settings) in reversed(OPTIONS.items()):
        click.option(flag, f"reading_{name}", default=None, **settings)(with_reading)
    return with_reading
