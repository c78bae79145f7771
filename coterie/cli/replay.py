"""`coterie replay`."""

from pathlib import Path
from typing import Any

import click

from coterie.cli.common import FILE, json_option, print_json, print_table, seed_option
from coterie.cli.reading import read_options
from coterie.crawler.sealing import DEFAULT_MIN_SIZE, DEFAULT_RESOLUTION
from coterie.crawler.strategies import STRATEGIES

_HEADINGS = {"whole_share": "whole", "f1": "F1", "start_levels": "levels", "start_f1": "own F1"}


@click.command("replay", context_settings={"show_default": True})
@click.argument("graph", type=click.Path(path_type=Path))
@click.option("--truth", type=FILE, help="The true communities.  [default: the graph's Leiden partition]")
@click.option(
    "--strategy",
    multiple=True,
    metavar="NAME",
    help=f"{', '.join(STRATEGIES)}. Repeat it, or join names with commas.  [default: all]",
)
@click.option("--starts", metavar="all|N", help="How many random starts to average over.  [default: 10]")
@click.option("--start", multiple=True, metavar="ACCOUNT", help="A start of your choice. May be repeated.")
@click.option(
    "--budget",
    type=int,
    metavar="ACCOUNTS",
    help="Stop and score here. Without it, all is fetched, and the shares, F1 and purity are those after "
    "a quarter of the network (half, under 1,500 nodes).",
)
@click.option("--min-size", default=DEFAULT_MIN_SIZE, help="The fewest members of a sealed community.")
@click.option(
    "--resolution", default=DEFAULT_RESOLUTION, help="Above 1 for finer communities, below for coarser."
)
@click.option("--concurrency", default=1, help="Accounts in flight at once.")
@click.option("--degree-noise", default=0.0, help="Overstate each degree by a random share of up to this.")
@click.option("--private", default=0.0, help="The share of accounts whose friends cannot be read.")
@click.option("--hide-degrees", is_flag=True, help="Degrees must be looked up, 25 at a time.")
@click.option("--plot", type=FILE, help="Draw the comparison to a PNG, SVG or PDF file.")
@read_options
@seed_option
@json_option
def command(
    graph: Path, strategy: tuple[str, ...], reading: dict[str, Any], as_json: bool, **options: Any
) -> None:
    """Crawl GRAPH in memory with each strategy, and score what is complete and what is sealed.

    \b
    coterie replay football.csv --truth conferences.csv --starts all --plot football.png
    coterie replay friends.csv --strategy focus,bfs --budget 2000 --concurrency 32 --json
    """
    from coterie.api.files import read_graph
    from coterie.api.replay import check_plot, replay

    check_plot(options["plot"], graph)
    names = [name.strip() for given in strategy for name in given.split(",")]
    result = replay(read_graph(graph, **reading), strategy=names, **options)
    if as_json:
        print_json(result.to_dict())
        return
    rows = [
        row
        | {"fetched": round(row["fetched"])}
        | {key: f"{row[key]:,.1f}" for key in ("sealed", "start_levels")}
        for row in result.rows()
    ]
    print_table([_HEADINGS.get(key, key) for key in rows[0]], [[*row.values()] for row in rows])
