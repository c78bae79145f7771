import logging
from pathlib import Path

import click

from coterie.cli.common import FILE, db_option


@click.command("backup")
@db_option
@click.option("-o", "--output", type=FILE, required=True, help="The copy, which must not exist yet.")
def command(db: Path, output: Path) -> None:
    """Copy a database safely, even while a crawl is writing to it.

    \b
    coterie backup --db my.db -o monday.db
    """
    from coterie.api.backup import backup

    backup(db, output)
    logging.getLogger(__name__).info("Copied %s to %s.", db, output)
