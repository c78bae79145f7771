"""`coterie anonymize`."""

from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE, FOLDER, json_option, print_facts, seed_option
from coterie.cli.options import method_flags, option_names
from coterie.cli.reading import read_options
from coterie.defaults import MAX_EPSILON
from coterie.privacy import ANONYMIZERS, DEFAULT_METHOD, DEFAULT_PRIVATE_METHOD, plan_release

_WIDTH = max(map(len, ANONYMIZERS))


@click.command(
    "anonymize",
    epilog="\b\nMethods:\n"
    + "\n".join(f"  {name:{_WIDTH}}  {entry.summary}" for name, entry in ANONYMIZERS.items()),
)
@click.argument("graph", type=click.Path(path_type=Path))
@click.option("-o", "--output", type=FOLDER, required=True, help="A new folder for the release.")
@click.option(
    "--method",
    metavar="NAME",
    help=f"One of the methods below.  [default: {DEFAULT_METHOD}; with --epsilon, {DEFAULT_PRIVATE_METHOD}]",
)
@click.option("--epsilon", type=float, help="The budget of a differentially private method.")
@method_flags(ANONYMIZERS)
@click.option("--around", metavar="ACCOUNT", help="Release only this account's neighbourhood.")
@click.option("--radius", type=int, help="How many steps the neighbourhood reaches.  [default: 1]")
@click.option("--mapping", type=FILE, help="Write each node's released id here, for `audit`. Keep it secret.")
@click.option("--report", type=FILE, help="Write the owner's report here.  [default: OUTPUT.report.html]")
@click.option("--no-report", is_flag=True, help="Write no report.")
@click.option("--db", type=FILE, help="The database whose ledger allows and records the release.")
@click.option(
    "--max-epsilon", type=float, help=f"The most that any account may spend.  [default: {MAX_EPSILON:g}]"
)
@click.option(
    "--release-again", is_flag=True, help="Allow accounts that are already in a structural release."
)
@read_options
@seed_option
@json_option
def command(
    graph: Path, report: Path | None, no_report: bool, reading: dict[str, Any], as_json: bool, **options: Any
) -> None:
    """Write a version of GRAPH to share, with a certificate of what it protects and what it does not.

    \b
    coterie anonymize friends.csv -k 10 -o release --mapping secret.csv --db ledger.db
    coterie anonymize friends.csv --method top-m --epsilon 4 -o private-release
    """
    from coterie.api.anonymize import anonymize, report_path
    from coterie.api.files import read_graph
    from coterie.files.atomic import refuse_overwrite
    from coterie.privacy.certificate import describe

    if report and no_report:
        raise click.UsageError("Give --report or --no-report, not both.")
    # Mistakes in the options are told before a large file is read.
    plan_release(
        options["method"], **{name: options[name] for name in ("epsilon", *option_names(ANONYMIZERS))}
    )
    page = report_path(options["output"], report or not no_report)
    for path in (page, options["mapping"]):
        refuse_overwrite(path, graph)
    certificate = describe(anonymize(read_graph(graph, **reading), report=page or False, **options))
    facts = {
        "release": str(options["output"]),
        "method": certificate["method"],
        **{name: certificate[name] for name in ("nodes", "edges") if name in certificate},
        **{name: value for name, value in certificate["parameters"].items() if value is not None},
        "report": page and str(page),
        "mapping": options["mapping"] and str(options["mapping"]),
        "attacker": certificate["attacker"],
        "guarantee": certificate["guarantee"],
    }
    print_facts(facts, as_json)
