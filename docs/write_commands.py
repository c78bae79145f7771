"""Writes commands.md from the command line itself: `make docs`."""

from pathlib import Path

import click

from coterie.cli import COMMANDS, main

PAGE = Path(__file__).with_name("commands.md")


def reference() -> str:
    root = click.Context(main, info_name="coterie", terminal_width=110, **main.context_settings)
    parts = ["# Commands\n\nMade by `make docs` from each command's `--help`.\n"]
    for name in COMMANDS:
        command = main.get_command(root, name)
        assert command
        parts.append(f"## {name}\n\n```text\n{command.get_help(click.Context(command, root, name))}\n```\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(reference())
