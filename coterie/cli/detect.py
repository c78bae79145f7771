"""`coterie detect`."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from coterie.analysis.detection import DEFAULT_DETECTOR, DETECTORS
from coterie.cli.common import FILE, device_option, json_option, print_facts, seed_option
from coterie.cli.reading import read_options
from coterie.errors import CoterieError
from coterie.privacy import DEFAULT_PRIVATE_METHOD
from coterie.privacy.differential import PRIVATE_DETECTORS
from coterie.privacy.method import flag

_OPTIONS: dict[str, tuple[Any, str]] = {
    "resolution": (float, "Above 1 for smaller communities, below 1 for larger."),
    "initial": (FILE, "A partition to start from."),
    "communities": (int, "How many communities to look for."),
    "threshold": (int, "How many neighbours fewer than its best a node may have in a further community."),
    "min_share": (float, "The share of a node that makes it a member of a further community."),
    "steps": (int, "The length of the random walks."),
    "iterations": (int, "Rounds of improvement."),
    "samples": (int, "Draws for each end of an edge in a round."),
}


def _method_options(function: Callable[..., None]) -> Callable[..., None]:
    """A flag for each option of any method, whose help names the methods that take it."""
    private = {
        name: (click.Choice(option.choices) if option.choices else option.kind, option.help)
        for method in PRIVATE_DETECTORS.values()
        for name, option in method.options.items()
    }
    takes = {name: entry.options for table in (DETECTORS, PRIVATE_DETECTORS) for name, entry in table.items()}
    options = _OPTIONS | {name: option for name, option in private.items() if name not in _OPTIONS}
    for name, (kind, words) in reversed(options.items()):
        takers = ", ".join(method for method in takes if name in takes[method])
        declare = click.option(
            flag(name), type=kind, is_flag=kind is bool, default=None, help=f"{words} [{takers}]"
        )
        function = declare(function)
    return function


@click.command("detect")
@click.argument("graph", type=click.Path(path_type=Path))
@click.option(
    "--method",
    metavar="NAME",
    help=f"{', '.join(DETECTORS)}; with --epsilon, {', '.join(PRIVATE_DETECTORS)}.  "
    f"[default: {DEFAULT_DETECTOR}, or {DEFAULT_PRIVATE_METHOD}]",
)
@click.option("-o", "--output", type=FILE, help="Write the communities here, in the format of its extension.")
@click.option("--plot", type=FILE, help="Draw the communities to a PNG, SVG or PDF file.")
@device_option
@click.option("--epsilon", type=float, help="Make the result differentially private, with this budget.")
@click.option("--db", type=FILE, help="The database whose ledger records the budget spent.")
@click.option("--max-epsilon", type=float, help="Refuse to take any account's total budget past this.")
@_method_options
@read_options
@seed_option
@json_option
def command(
    graph: Path, method: str | None, reading: dict[str, Any], seed: int | None, as_json: bool, **options: Any
) -> None:
    """Find the communities of GRAPH.

    \b
    coterie detect friends.csv -o communities.csv --plot communities.png
    coterie detect friends.csv --method fr-kmeans --communities 4 -o four.csv
    """
    import numpy as np

    from coterie.analysis.measures.quality import modularity
    from coterie.api.detect import check_request, detect
    from coterie.api.files import read_graph

    method = check_request(graph, method, **options)
    output, epsilon = options["output"], options["epsilon"]
    if epsilon is not None and output is None:
        raise CoterieError("--epsilon spends privacy budget. Give -o FILE, so that the result is kept.")
    if as_json and str(output) == "-":
        raise CoterieError("--json and -o - would both write to standard output. Give -o a file.")
    loaded = read_graph(graph, **reading)
    partition = detect(loaded, method, seed, **options)
    nodes, communities = partition.memberships()
    facts = {
        "method": method,
        "device": partition.device,
        "nodes": loaded.node_count,
        "communities": partition.community_count,
        "largest": int(np.bincount(communities).max(initial=0)),
    }
    if partition.overlaps is not None:
        facts["overlapping_nodes"] = int((np.bincount(nodes) > 1).sum())
    if epsilon is None:
        facts |= {"edges": loaded.edge_count, "modularity": modularity(loaded, partition)}
    else:
        facts["epsilon"] = epsilon  # and nothing that is measured on the true edges
    if str(output) != "-":
        print_facts(facts, as_json)
    if output is None:
        logging.getLogger(__name__).info("To keep each node's community, add -o FILE.")
