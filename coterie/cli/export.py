import logging
from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE, db_option


@click.command("export")
@click.argument("what", type=click.Choice(["order", "edges", "sealed", "live"]))
@db_option
@click.option("-o", "--output", type=FILE, required=True, help="Its extension picks the format; - is stdout.")
def command(what: Any, db: Path, output: Path) -> None:
    """Write a crawl's order, ties, sealed communities or live partition to a file.

    Exports hold real account ids. They are not anonymized.

    \b
    coterie export edges --db my.db -o ties.csv
    """
    from coterie.api.export import export

    rows = export(what, db=db, output=output)
    logging.getLogger(__name__).info("Wrote %s rows to %s.", f"{rows:,}", output)
