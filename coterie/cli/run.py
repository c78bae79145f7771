import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE, FOLDER, db_option, json_option
from coterie.cli.config import load_config, with_environment
from coterie.cli.logs import configure_logging
from coterie.cli.reading import read_options
from coterie.privacy import ANONYMIZERS
from coterie.settings import RULES, Settings, flag_of

METHOD_OPTIONS = {
    name: option
    for method in ANONYMIZERS.values()
    for name, option in method.options.items()
    if name not in RULES
}


def setting_options(function: Callable[..., None]) -> Callable[..., None]:
    """No flag has a default of its own, so that `Settings` can tell what was not given."""
    for name, option in reversed(METHOD_OPTIONS.items()):
        takers = ", ".join(method for method, entry in ANONYMIZERS.items() if name in entry.options)
        kind = {"is_flag": True} if option.kind is bool else {"type": option.kind}
        click.option(flag_of(name), name, default=None, help=f"{option.help} For {takers}.", **kind)(function)
    for name, rule in reversed(RULES.items()):
        details: dict[str, Any] = {"type": FOLDER if rule.kind is Path else rule.kind, "help": rule.help}
        if rule.kind is bool:
            details["is_flag"] = True
        if rule.choices:
            details |= {"type": click.Choice(rule.choices), "metavar": "NAME"}
            details["help"] += f" One of {', '.join(rule.choices)}."
        if rule.fallback is not None:
            details["help"] += f"  [default: {rule.fallback}]"
        click.option(flag_of(name), name, **details)(function)
    return function


@with_environment
@click.command("run")
@click.argument("source")
@db_option
@click.option(
    "--start", multiple=True, metavar="ACCOUNT", help="An account to begin from, or a file of them."
)
@setting_options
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
    from coterie.cli.attend import attend, handling_signals, leave_if_busy, run_loop

    configure_logging(log_format)
    given = {name: value for name in METHOD_OPTIONS if (value := options.pop(name)) is not None}
    settings = Settings(source, release_options=given, **options)
    with handling_signals(lambda *_: sys.exit(0)):  # nothing has begun yet
        from coterie.api.status import status
        from coterie.cli.status import print_status
        from coterie.service import Service

    service = Service(settings)
    run_loop(attend(service, live=log_format == "plain"))
    if service.ending or service.progress.fetched:
        print_status(status(service.db), as_json)
    leave_if_busy()
