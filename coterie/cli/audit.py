"""`coterie audit`."""

from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE, FOLDER, cell, json_option, print_json, print_table, seed_option
from coterie.cli.reading import read_options
from coterie.cli.releasing import attributes_option


@click.command("audit")
@click.argument("graph", type=click.Path(path_type=Path), required=False)
@click.argument("release", type=FOLDER, required=False)
@click.option("--mapping", type=FILE, help="The file that `anonymize --mapping` wrote.")
@click.option("--db", type=FILE, help="The crawl that RELEASE is of, in place of GRAPH and --mapping.")
@click.option("--community", type=int, help="Audit this community's latest release, in place of RELEASE.")
@attributes_option
@click.option(
    "--hops", type=int, help="The reach of the reachability queries.  [default: the release's, or 2]"
)
@read_options
@seed_option
@json_option
def command(
    graph: Path | None, release: Path | None, reading: dict[str, Any], as_json: bool, **options: Any
) -> None:
    """Check RELEASE against GRAPH, and measure what it keeps and whom it gives away.

    Risk is the share of people that an attack re-identifies, beside the share if they had only been
    renamed. The figures describe the original graph, so they are for its owner only.

    \b
    coterie audit friends.csv release --mapping secret.csv
    coterie audit --db my.db --community 3
    coterie audit --db my.db whole-crawl
    """
    from coterie.api.audit import audit
    from coterie.api.files import read_graph

    if options["db"] and not release:
        graph, release = None, graph
    options["attributes"] = options["attributes"] or None
    result = audit(graph and read_graph(graph, **reading), release, **options)
    if as_json:
        print_json(result.to_dict())
        return
    utility = [
        (
            name.removesuffix("_released"),
            result.utility.get(name.removesuffix("released") + "original", ""),
            value,
        )
        for name, value in result.utility.items()
        if not name.endswith("_original")
    ]
    risk = [(name, result.baseline[name], value) for name, value in result.risk.items()]
    tables = {("utility", "original", "release"): utility}
    if risk:
        tables["risk", "relabelled", "release"] = [*risk, ("added_edge_auc", None, result.added_edge_auc)]
        tables["ties", "by density", "release"] = [
            ("recovered", result.ties_by_density, result.ties_recovered)
        ]
    for header, rows in tables.items():
        print_table(header, [(cell(name.replace("_", " ")), *values) for name, *values in rows])
        click.echo()
    click.echo("The release passes its check.")
    if result.bound:
        click.echo(
            f"Rely on its bound: no attacker has a better chance than 1 in {1 / result.bound:.0f} of finding a person. "
            "Each attack above is one trial, which chance can take past that in a small graph."
        )
    for words in result.flags.values():
        click.echo(f"It {words}.")
