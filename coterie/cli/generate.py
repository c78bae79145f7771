"""`coterie generate`."""

from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE, json_option, print_facts, seed_option
from coterie.errors import CoterieError


@click.command("generate")
@click.option("-o", "--out", type=FILE, required=True, help="Where to write the network.")
@click.option("--truth", type=FILE, help="Where to write each node's community.")
@click.option("--nodes", type=int, default=1000, show_default=True, help="How many nodes.")
@click.option("--edges", type=int, help="How many edges.  [default: 10 a node]")
@click.option("--communities", type=int, help="How many communities.  [default: one for 100 nodes]")
@click.option("--p-in", default=0.7, show_default=True, help="The share of edges inside communities.")
@click.option(
    "--degrees",
    type=click.Choice(["equal", "uniform", "power"]),
    default="equal",
    show_default=True,
    help="How slots, which cap a node's degree, are shared out.",
)
@click.option("--slots", type=int, help="equal: each node's slots.  [default: mean degree + 10%]")
@click.option("--min-slots", type=int, help="uniform, power: the fewest slots of a node.")
@click.option("--max-slots", type=int, help="uniform, power: the most slots of a node.")
@click.option("--exponent", type=float, help="power: the exponent of the power law.  [default: 1.5]")
@click.option(
    "--vocabularies", is_flag=True, help="Give nodes a bio with their community's words. Write .graphml."
)
@seed_option
@json_option
def command(out: Path, truth: Path | None, as_json: bool, **options: Any) -> None:
    """Make a connected network with planted communities.

    \b
    Example:
      coterie generate -o net.csv --truth truth.csv --nodes 10000 --edges 100000 --communities 100 --p-in 0.6
    """
    from coterie.api.files import write_graph, write_partition
    from coterie.api.generate import generate

    if truth is not None and truth.resolve() == out.resolve():
        raise CoterieError("-o and --truth name the same file. Give each its own.")
    graph, partition = generate(**options)
    write_graph(graph, out)
    if truth is not None:
        write_partition(partition, truth)
    sources, targets = graph.edges()
    facts = {
        "nodes": graph.node_count,
        "edges": graph.edge_count,
        "communities": partition.community_count,
        "p_in": float((partition.labels[sources] == partition.labels[targets]).mean()),
        "degree_deviation": float(graph.degrees.std()),
        "largest_degree": int(graph.degrees.max()),
    }
    print_facts(facts, as_json)
