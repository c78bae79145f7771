from __future__ import annotations

from typing import Any

import click

from coterie.cli.common import cell, db_option, json_option, print_json
from coterie.cli.reading import read_options
from coterie.cli.run import setting_flags
from coterie.settings import REFRESH_SETTINGS


@click.command("refresh")
@click.argument("source", required=False)
@db_option
@click.option("--all", is_flag=True, help="Read every list, not only those whose counts have changed.")
@click.option("--accept-losses", is_flag=True, help="Believe a source that says that most accounts are gone.")
@setting_flags(REFRESH_SETTINGS)
@json_option
@read_options
def command(source: str | None, as_json: bool, **options: Any) -> None:
    """Bring a crawl up to date: its ties, who has left or opted out, and its communities.

    It says first what it will cost, and an interrupted refresh resumes. SOURCE is needed only if the file or the
    server has moved, or if the database is too old to name it.

    \b
    coterie refresh --db my.db
    """
    from coterie.api.refresh import refresh_service
    from coterie.cli.attend import attend, leave_if_busy
    from coterie.crawler.refresh.report import describe
    from coterie.system import run_loop

    service = refresh_service(source, **options)
    run_loop(attend(service))
    if service.refreshed and as_json:
        print_json(service.refreshed)
    elif service.refreshed:
        click.echo("\n".join(map(cell, describe(service.refreshed))))
    leave_if_busy()
