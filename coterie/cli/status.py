from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from coterie.cli.common import cell, clock, db_option, json_option, print_facts, print_json, print_table
from coterie.cli.releasing import print_releases

LATEST = 10
_ALWAYS = ("source", "fetched", "frontier", "ties", "requests", "sealed", "sealed_accounts", "released")
_IF_ANY = (
    "requests_per_sealed_account", "backlog", "withheld", "failed_jobs", "epsilon_spent",
    "partial", "private", "gone", "failed", "erased",
)  # fmt: skip
_COLUMNS = {
    "community": "id",
    "size": "size",
    "sealed at": "sealed_at",
    "requests": "requests",
    "conductance": "conductance",
    "best outsider": "outsider_share",
    "unread": "unread",
    "inner": "inner_communities",
    "state": "state",
}


@click.command("status")
@db_option
@click.option(
    "--all", "everything", is_flag=True, help=f"List every sealed community, not the latest {LATEST}."
)
@json_option
def command(db: Path, everything: bool, as_json: bool) -> None:
    """Show where a crawl stands, and the evidence for each sealed community.

    \b
    coterie status --db my.db
    """
    from coterie.api.status import status

    print_status(status(db), as_json, everything)


def print_status(status: Mapping[str, Any], as_json: bool, everything: bool = False) -> None:
    if as_json:
        print_json(status)
        return
    print_facts({name: status[name] for name in (*_ALWAYS, *filter(status.get, _IF_ANY))})
    for wait in status["waits"]:
        click.echo(cell(f"Waiting until {clock(wait['until'])} for {wait['host']}: {wait['reason']}."))
    if status["communities"]:
        _print_communities(status["communities"], everything)
    elif status["fetched"]:
        click.echo(
            "\nNothing is sealed: "
            + ("no community is whole yet." if status["frontier"] else "no communities were found.")
        )
    print_releases(status, everything)
    for start in status["starts"][: None if everything else LATEST]:
        place = "no sealed community" if start["community"] is None else f"community {start['community']}"
        click.echo(
            cell(f"The start account {start['handle'] or start['account']} ({start['state']}) is in {place}.")
        )


def _print_communities(communities: list[dict[str, Any]], everything: bool) -> None:
    shown = communities if everything else communities[-LATEST:]
    click.echo()
    print_table(
        [*_COLUMNS, "release"],
        (
            [*(row[key] for key in _COLUMNS.values()), row["release"] and Path(row["release"]).name]
            for row in shown
        ),
    )
    if len(shown) < len(communities):
        click.echo(f"({len(communities) - len(shown):,} earlier ones: `coterie status --all` lists them.)")
    click.echo()
    for row in shown:
        if row["reason"]:
            click.echo(cell(f"Community {row['id']}, {row['state']}: {row['reason']}"))
