"""The command line. Each command is a module here with a `command` in it, which imports its work lazily."""

import importlib
import io
import os
import sys

import click

from coterie.errors import CoterieError
from coterie.version import __version__

COMMANDS = (
    "demo", "run", "refresh", "status", "show", "export", "forget", "backup", "serve",
    "generate", "simulate", "replay",
    "detect", "score", "anonymize", "release", "audit", "triangles", "recommend", "check-gpu",
)  # fmt: skip


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"coterie.cli.{cmd_name.replace('-', '_')}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except CoterieError as error:
            raise click.ClickException(str(error)) from error
        except BrokenPipeError:
            # The reader of a pipe has left; keep the exit from flushing into it again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(1)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}.") from error


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="coterie")
def main() -> None:
    """Crawl a social network one community at a time, analyse each one, and release it anonymized.

    Start with `coterie demo`.
    """
    from coterie.cli.logs import configure_logging
    from coterie.system import print_in_utf8

    print_in_utf8()
    configure_logging()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows cannot hold a name in every script
        sys.stdout.reconfigure(errors="backslashreplace")
