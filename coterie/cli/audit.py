"""`coterie audit`."""

from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE, FOLDER, json_option, print_json, print_table, seed_option
from coterie.cli.reading import read_options


@click.command("audit")
@click.argument("graph", type=click.Path(path_type=Path))
@click.argument("release", type=FOLDER)
@click.option("--mapping", type=FILE, required=True, help="The file that `anonymize --mapping` wrote.")
@click.option(
    "--hops", type=int, help="The reach of the reachability queries.  [default: the release's, or 2]"
)
@read_options
@seed_option
@json_option
def command(graph: Path, release: Path, reading: dict[str, Any], as_json: bool, **options: Any) -> None:
    """Check RELEASE against GRAPH, and measure what it keeps and whom it gives away.

    Risk is the expected share of people that an attack re-identifies, beside the share if they had only been
    renamed. The figures describe the original graph, so they are for its owner only.

    \b
    coterie audit friends.csv release --mapping secret.csv
    """
    from coterie.api.audit import audit
    from coterie.api.files import read_graph

    result = audit(read_graph(graph, **reading), release, **options)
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
    for header, rows in tables.items():
        print_table(header, [(name.replace("_", " "), *values) for name, *values in rows])
        click.echo()
    click.echo("The release passes its check.")
