import textwrap
from collections.abc import Mapping
from operator import itemgetter
from pathlib import Path
from typing import Any

import click

from coterie.cli.common import cell, clock, db_option, json_option, print_facts, print_json, print_table
from coterie.cli.releasing import print_releases
from coterie.seal import share_found

LATEST = 10
_ALWAYS = ("source", "fetched", "frontier", "ties", "requests", "sealed", "sealed_accounts", "released")
_IF_ANY = (
    "sealed_wider", "requests_per_sealed_account", "backlog", "withheld", "failed_jobs", "epsilon_spent",
    "partial", "private", "gone", "failed", "erased",
)  # fmt: skip
_HEADER = ("community", "level", "size", "found", "inside", "strength", "unread", "state or release")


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
    if communities := sorted([*status["communities"], *status["wider_communities"]], key=itemgetter("id")):
        _print_communities(communities, everything)
    elif status["fetched"]:
        click.echo(
            "\nNothing is sealed: "
            + ("no community is whole yet." if status["frontier"] else "no communities were found.")
        )
    print_releases(status, everything)
    for start in status["starts"][: None if everything else LATEST]:
        _print_start(start)


def _print_start(start: Mapping[str, Any]) -> None:
    levels = [f"community {one['id']} ({one['size']:,} members)" for one in start["levels"]]
    place = ", then ".join(levels) or "no sealed community"
    say(f"The start account {start['handle'] or start['account']} ({start['state']}) is in {place}.")
    if candidate := start["candidate"]:
        say(
            f"Its best {'wider ' if levels else ''}candidate is UNSEALED: {candidate['size']:,} members around "
            f"{', '.join(candidate['central'])}; about {_found(candidate)} found, strength "
            f"{candidate['strength']:.1f}."
        )


def say(sentences: str) -> None:
    click.echo(textwrap.fill(cell(sentences), 80, break_long_words=False, break_on_hyphens=False))


def _found(community: Mapping[str, Any]) -> str | None:
    size, missing = community["size"], community["missing"]
    return None if missing is None else f"{int(round(100 * share_found(size, missing), 6))}%"


def _print_communities(communities: list[dict[str, Any]], everything: bool) -> None:
    shown = communities if everything else communities[-LATEST:]
    click.echo()
    print_table(_HEADER, map(_row, shown))
    if len(shown) < len(communities):
        click.echo(f"({len(communities) - len(shown):,} earlier ones: `coterie status --all` lists them.)")
    say(
        "Found is the share of likely members that are fetched, and inside the share of their ties that stay "
        "among them. Strength is how far those exceed chance."
    )
    click.echo()
    for row in shown:
        if row["reason"]:
            click.echo(cell(f"Community {row['id']}, {row['state']}: {row['reason']}"))


def _row(community: Mapping[str, Any]) -> list[Any]:
    strength, release = community["strength"], community["release"]
    return [
        *(community[key] for key in ("id", "level", "size")),
        _found(community),
        f"{1 - community['conductance']:.0%}",
        None if strength is None else f"{strength:.1f}",
        community["unread"],
        Path(release).name if release else community["state"],
    ]
