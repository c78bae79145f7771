"""`coterie release`."""

from pathlib import Path
from typing import Any

import click

from coterie.cli.common import db_option
from coterie.cli.releasing import METHODS, chosen_report, print_release, release_flags


@click.command("release", epilog=METHODS)
@db_option
@click.option("--community", type=int, multiple=True, help="A sealed community of any level. Repeatable.")
@click.option("--all", is_flag=True, help="Every account that has been fetched.")
@release_flags
def command(report: Path | None, no_report: bool, as_json: bool, **options: Any) -> None:
    """Release chosen communities of a crawl, or all of it, as one graph with the ties between them.

    The daemon may be running or not.

    \b
    coterie release --db my.db --community 3 --community 7 -o two-circles
    coterie release --db my.db --all --withdraw -o whole-crawl
    """
    from coterie.api.release import release

    report = chosen_report(report, no_report, options["output"])
    print_release(release(report=report or False, **options), options, report, as_json)
