"""`coterie serve`."""

import logging
from pathlib import Path

import click

from coterie.cli.common import db_option

log = logging.getLogger(__name__)


@click.command("serve")
@db_option
@click.option(
    "--listen",
    default="127.0.0.1:0",
    envvar="COTERIE_LISTEN",
    metavar="HOST:PORT",
    help="By default, a free port on loopback. Any other address needs COTERIE_TOKEN set.",
)
def command(db: Path, listen: str) -> None:
    """Show a stored crawl in the dashboard, read-only.

    Prints the dashboard's URL, then runs until Ctrl-C.

    \b
    Example:
      coterie serve --db crawl.db --listen 127.0.0.1:8080
    """
    from coterie.system import run_loop

    run_loop(_serve(db, listen))


async def _serve(db: Path, listen: str) -> None:
    from coterie.api.serve import serve
    from coterie.system import stop_event

    with stop_event() as stop:
        async with serve(db, listen=listen) as url:
            click.echo(url)
            log.info("Open that address in a browser. Ctrl-C stops the server.")
            await stop.wait()
