import logging
from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE, at_option, db_option


@click.command("export")
@click.argument(
    "what", type=click.Choice(["order", "edges", "sealed", "nested", "members", "links", "changes", "live"])
)
@db_option
@click.option("--community", type=int, metavar="ID", help="Only this sealed community, of any level.")
@at_option
@click.option("-o", "--output", type=FILE, required=True, help="Its extension picks the format; - is stdout.")
def command(what: Any, db: Path, community: int | None, at: str | None, output: Path) -> None:
    """Write a crawl's ties, communities or members to a table, or to a drawing for Gephi.

    \b
    order    the accounts, in the order fetched
    edges    the ties
    sealed   who is in each community of level 0
    nested   who is in each community of every level
    members  the same, with handles, circles and centralities
    links    the ties between communities, and who carries them
    changes  the ties that refreshes have found added or removed
    live     the live partition of all that is fetched

    Exports hold real account ids. They are not anonymized.

    \b
    coterie export members --db my.db -o members.csv
    coterie export members --db my.db --community 3 -o community.gexf
    """
    from coterie.api.export import export

    rows = export(what, db=db, output=output, community=community, at=at)
    unit = "edges" if {".gexf", ".graphml"} & set(map(str.lower, output.suffixes)) else "rows"
    logging.getLogger(__name__).info("Wrote %s %s to %s.", f"{rows:,}", unit, output)
