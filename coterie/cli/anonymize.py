"""`coterie anonymize`."""

from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE
from coterie.cli.options import option_names
from coterie.cli.reading import read_options
from coterie.cli.releasing import METHODS, chosen_report, print_release, release_flags
from coterie.privacy import ANONYMIZERS, plan_release


@click.command("anonymize", epilog=METHODS)
@click.argument("graph", type=click.Path(path_type=Path))
@release_flags
@click.option("--around", metavar="ACCOUNT", help="Release only this account's neighbourhood.")
@click.option("--radius", type=int, help="How many steps the neighbourhood reaches.  [default: 1]")
@click.option("--db", type=FILE, help="The database whose ledger allows and records the release.")
@read_options
def command(
    graph: Path, report: Path | None, no_report: bool, reading: dict[str, Any], as_json: bool, **options: Any
) -> None:
    """Write a version of GRAPH to share, with a certificate of what it protects and what it does not.

    \b
    coterie anonymize friends.csv -k 10 -o release --mapping secret.csv --db ledger.db
    coterie anonymize friends.csv --attributes countries.csv -o with-countries
    coterie anonymize friends.csv --epsilon 2 --members roster.txt -o private-release
    """
    from coterie.api.anonymize import anonymize
    from coterie.api.files import read_graph
    from coterie.files.atomic import refuse_overwrite

    report = chosen_report(report, no_report, options["output"])
    # Mistakes in the options are told before a large file is read.
    plan_release(
        options["method"], **{name: options[name] for name in ("epsilon", *option_names(ANONYMIZERS))}
    )
    for path in (report, options["mapping"]):
        refuse_overwrite(path, graph)
    release = anonymize(read_graph(graph, **reading), report=report or False, **options)
    print_release(release, options, report, as_json)
