"""`coterie score`."""

from pathlib import Path
from typing import Any

import click

from coterie.cli.common import json_option, print_facts
from coterie.cli.reading import read_options


@click.command("score")
@click.argument("graph", type=click.Path(path_type=Path))
@click.argument("partition", type=click.Path(path_type=Path))
@click.option("--truth", type=click.Path(path_type=Path), help="The true communities, to compare with.")
@read_options
@json_option
def command(graph: Path, partition: Path, truth: Path | None, reading: dict[str, Any], as_json: bool) -> None:
    """Measure how well the communities in PARTITION fit GRAPH, and how they agree with the truth.

    The options for reading apply to GRAPH.

    \b
    coterie score friends.csv communities.csv --truth classes.csv
    """
    from coterie.api.files import read_graph
    from coterie.api.score import score

    measures: dict[str, Any] = {**score(read_graph(graph, **reading), partition, truth=truth)}
    if not as_json and measures["cut_ratio"]:
        measures["cut_ratio"] = f"{measures['cut_ratio']:.3g}"  # it is tiny in a sparse graph
    print_facts(measures, as_json)
