"""`coterie simulate`."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from coterie.cli.common import FILE, seed_option
from coterie.cli.reading import read_options
from coterie.simulation.dialects import DIALECTS

if TYPE_CHECKING:
    from coterie.simulation.server import Simulator

log = logging.getLogger(__name__)


@click.command("simulate")
@click.argument("graph", type=FILE)
@click.option(
    "--listen", default="127.0.0.1:0", metavar="HOST:PORT", help="By default, a free port on loopback."
)
@click.option(
    "--dialect", type=click.Choice(list(DIALECTS)), default="plain", show_default=True, help="Which API."
)
@click.option("--latency", default=0.0, metavar="SECONDS", help="Delay each reply.")
@click.option(
    "--page-size", type=int, metavar="N", help="Accounts in a page. By default 100, or Mastodon's 80."
)
@click.option("--rate-limit", type=int, metavar="N", help="Requests allowed in each window.")
@click.option(
    "--window", default=1, metavar="SECONDS", show_default=True, help="The length of the limit's window."
)
@click.option("--silent-limit", is_flag=True, help="Do not announce the limit in headers.")
@click.option("--error-rate", default=0.0, metavar="SHARE", help="Replies that are HTTP 5xx.")
@click.option("--trickle", default=0.0, metavar="SHARE", help="Replies that never end.")
@click.option("--cut-short", default=0.0, metavar="SHARE", help="Replies that break off halfway.")
@click.option("--private", default=0.0, metavar="SHARE", help="Accounts whose lists cannot be read.")
@click.option("--gone", default=0.0, metavar="SHARE", help="Accounts that no longer exist.")
@click.option("--opted-out", default=0.0, metavar="SHARE", help="Accounts that ask not to be collected.")
@click.option("--one-way", default=0.0, metavar="RATIO", help="One-way follows to add for each tie.")
@click.option("--hide-degrees", is_flag=True, help="Plain: leave degrees out of lists.")
@click.option("--old-paging", is_flag=True, help="Bluesky: end each list with an empty page.")
@click.option("--hosts", type=int, metavar="N", help="Mastodon: federated servers. By default 3.")
@click.option("--mixed-software", is_flag=True, help="Mastodon: servers also run Akkoma, 4.1 and Pixelfed.")
@click.option("--timed", is_flag=True, help="GRAPH has source, target and time: play it in steps.")
@click.option(
    "--tie-life", type=float, metavar="SECONDS", help="Timed: a tie ends this long after its last row."
)
@click.option("--churn", default=0.0, metavar="SHARE", help="Ties redrawn at random in each step.")
@click.option("--merges", default=0, metavar="N", help="Pairs of communities that merge in each step.")
@click.option("--splits", default=0, metavar="N", help="Communities that split in each step.")
@click.option("--vocabularies", is_flag=True, help="Make up bios, with words of its own for each community.")
@click.option(
    "--truth", type=FILE, help="The communities to merge, split or give words. By default, Leiden's."
)
@click.option("--every", type=float, metavar="SECONDS", help="Take a step this often.")
@click.option("--steps", default=10, metavar="N", show_default=True, help="The steps of --timed and --every.")
@seed_option
@read_options
def command(graph: Path, reading: dict[str, Any], **options: Any) -> None:
    """Serve a graph as a social network's API.

    Prints the server's URL, then runs until Ctrl-C. The network takes a step in time at each POST to
    /simulation/advance, or with --every.

    \b
    Example:
      coterie simulate friends.csv --listen 127.0.0.1:8000 --rate-limit 50 --error-rate 0.05
    """
    from coterie.api.simulate import simulate
    from coterie.system import run_loop

    run_loop(_serve(simulate(graph, reading=reading, **options)))


async def _serve(server: Simulator) -> None:
    import shlex

    from coterie.system import stop_event

    with stop_event() as stop:
        async with server:
            click.echo(server.url)
            dialect = server.scenario.dialect
            source = server.url if dialect == "plain" else f"{dialect} --api-url {server.url}"
            if (node := server.population.states.find(0)) >= 0:
                start = shlex.quote(server.dialect.handle(node))
                log.info("Crawl it with: coterie run %s --start %s --db crawl.db", source, start)
            await stop.wait()
    log.info("%d requests: %d over the limit, %d spoilt.", server.requests, server.refused, server.faults)
