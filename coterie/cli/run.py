import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE, FOLDER, db_option, json_option
from coterie.cli.config import load_config, with_environment
from coterie.cli.logs import configure_logging
from coterie.cli.options import Command, method_flags, option_flag, option_names
from coterie.cli.reading import read_options
from coterie.privacy import ANONYMIZERS
from coterie.settings import SETTINGS, Settings


def setting_flags(names: Sequence[str]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for name in reversed(names):
            setting = SETTINGS[name]
            note, details = "", dict[str, Any]({"type": FOLDER} if setting.kind is Path else {})
            if setting.choices:
                note, details["metavar"] = f" One of {', '.join(setting.choices)}.", "NAME"
            if setting.default:
                note += f"  [default: {setting.default}]"
            command = option_flag(name, setting, note, **details)(command)
        return command

    return decorate


@with_environment
@click.command("run")
@click.argument("source")
@db_option
@click.option(
    "--start", multiple=True, metavar="ACCOUNT", help="An account to begin from, or a file of them."
)
@setting_flags(list(SETTINGS))
@method_flags(ANONYMIZERS, but=SETTINGS)
@click.option(
    "--config",
    type=FILE,
    is_eager=True,
    expose_value=False,
    callback=load_config,
    help="A TOML file whose keys are these flags. COTERIE_* variables override it, and flags override both.",
)
@click.option(
    "--log-format", type=click.Choice(["plain", "json"]), default="plain", help="The form of log lines."
)
@json_option
@read_options
def command(source: str, log_format: str, as_json: bool, **options: Any) -> None:
    """Crawl a network, sealing and releasing communities as they become whole.

    SOURCE is a graph file, the URL of a server that speaks the plain protocol, or bluesky, mastodon or github.
    On an existing database the crawl resumes, with its earlier strategy, sealing and release settings.

    \b
    coterie run friends.csv --db my.db --start ann --budget 1000
    coterie run bluesky --db my.db --start someone.bsky.social --until-sealed
    """
    from coterie.cli.attend import attend, leave_if_busy
    from coterie.system import handling_signals, run_loop

    configure_logging(log_format)
    names = option_names(ANONYMIZERS, but=SETTINGS)
    given = {name: value for name in names if (value := options.pop(name)) is not None}
    settings = Settings(source, release_options=given, **options)
    with handling_signals(lambda *_: sys.exit(0)):  # nothing has begun yet
        from coterie.api.status import status
        from coterie.cli.answer import print_answer
        from coterie.cli.status import print_status
        from coterie.service import Service

    service = Service(settings)
    run_loop(attend(service, live=log_format == "plain"))
    if service.ending or service.progress.fetched:
        standing = status(service.db)
        print_status(standing, as_json)
        if (settings.until_sealed or settings.until_size) and service.ending and not as_json:
            print_answer(standing, service.db, settings.until_size or 1, service.ending)
    leave_if_busy()
