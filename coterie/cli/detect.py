"""`coterie detect`."""

import logging
from pathlib import Path
from typing import Any

import click

from coterie.analysis.detection import DEFAULT_DETECTOR, DETECTORS
from coterie.cli.common import FILE, device_option, json_option, print_facts, seed_option
from coterie.cli.options import method_flags
from coterie.cli.reading import read_options
from coterie.cli.releasing import max_epsilon_option, members_option, release_again_option
from coterie.errors import CoterieError
from coterie.privacy import DEFAULT_PRIVATE_DETECTOR
from coterie.privacy.differential import PRIVATE_DETECTORS


@click.command("detect")
@click.argument("graph", type=click.Path(path_type=Path))
@click.option(
    "--method",
    metavar="NAME",
    help=f"{', '.join(DETECTORS)}; with --epsilon, {', '.join(PRIVATE_DETECTORS)}.  "
    f"[default: {DEFAULT_DETECTOR}, or {DEFAULT_PRIVATE_DETECTOR}]",
)
@click.option("-o", "--output", type=FILE, help="Write the communities here, in the format of its extension.")
@click.option("--plot", type=FILE, help="Draw the communities to a PNG, SVG or PDF file.")
@device_option
@click.option("--epsilon", type=float, help="Make the result differentially private, with this budget.")
@click.option("--db", type=FILE, help="The database whose ledger records the budget spent.")
@max_epsilon_option
@release_again_option
@members_option
@method_flags({**DETECTORS, **PRIVATE_DETECTORS})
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
        "nodes": len(partition.ids),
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
