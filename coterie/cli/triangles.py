"""`coterie triangles`."""

from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE, device_option, json_option, print_facts
from coterie.cli.reading import read_options
from coterie.cluster.triangles import DEFAULT_BUFFER, DEFAULT_REDUCERS, METHODS
from coterie.errors import CoterieError


@click.command("triangles")
@click.argument("graph", type=click.Path(path_type=Path))
@click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    help="[default: node-iterator, or bermuda-vc with --scheduler]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, whose workers read GRAPH.")
@click.option("-o", "--output", type=FILE, help="List the triangles here, one a row; - is standard output.")
@click.option("--per-node", type=FILE, help="Write each node's count here.")
@click.option("--reducers", type=int, help=f"How many tasks share the search.  [default: {DEFAULT_REDUCERS}]")
@click.option(
    "--buffer",
    metavar="SIZE",
    help=f"What each reducer of bermuda-vc keeps in memory before it spills.  [default: {DEFAULT_BUFFER}]",
)
@device_option
@read_options
@json_option
def command(graph: Path, reading: dict[str, Any], as_json: bool, **options: Any) -> None:
    """Count the triangles of GRAPH, or list them.

    \b
    coterie triangles friends.csv --per-node counts.csv
    coterie triangles /data/edges/ --scheduler tcp://127.0.0.1:8786 -o triangles.parquet
    """
    from coterie.api.triangles import triangles

    piped = Path("-") in (options["output"], options["per_node"])
    if piped and as_json:
        raise CoterieError("--json and a table cannot both go to standard output. Name a file for the table.")
    result = triangles(graph, **options, **reading)
    if not piped:
        print_facts(result.facts, as_json)
