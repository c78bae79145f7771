"""The flags and the summaries that the commands about releases share."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from coterie.cli.common import FILE, FOLDER, cell, json_option, print_facts, seed_option
from coterie.cli.options import Command, method_flags
from coterie.defaults import MAX_EPSILON
from coterie.privacy import ANONYMIZERS, DEFAULT_METHOD, DEFAULT_PRIVATE_METHOD

if TYPE_CHECKING:
    from coterie.privacy.release import Release

_WIDTH = max(map(len, ANONYMIZERS))
_MOST_LISTED = 10
METHODS = "\b\nMethods:\n" + "\n".join(
    f"  {name:{_WIDTH}}  {entry.summary}" for name, entry in ANONYMIZERS.items()
)

members_option = click.option(
    "--members",
    type=FILE,
    help="Release exactly these accounts. If the list is public, --epsilon holds outright.",
)
attributes_option = click.option(
    "--attributes",
    multiple=True,
    metavar="FILE|NAME",
    help="A table of node, country and so on, or the name of one of the graph's node attributes. Repeatable.",
)
max_epsilon_option = click.option(
    "--max-epsilon",
    type=float,
    help=f"Set the ledger's cap on the epsilon that an account may spend.  [at first: {MAX_EPSILON:g}]",
)
release_again_option = click.option(
    "--release-again", is_flag=True, help="Accept that some of these people are in an earlier release."
)
_FLAGS = (
    click.option("-o", "--output", type=FOLDER, required=True, help="A new folder for the release."),
    click.option(
        "--method",
        metavar="NAME",
        help=f"One of the methods below.  [default: {DEFAULT_METHOD}; with --epsilon, {DEFAULT_PRIVATE_METHOD}]",
    ),
    click.option("--epsilon", type=float, help="The budget of a differentially private method."),
    method_flags(ANONYMIZERS),
    members_option,
    attributes_option,
    click.option(
        "--mapping",
        type=FILE,
        help="Write each node's released id here. Keep it secret, and join nothing by it.",
    ),
    click.option("--report", type=FILE, help="Write the owner's report here.  [default: OUTPUT.report.html]"),
    click.option("--no-report", is_flag=True, help="Write no report."),
    max_epsilon_option,
    release_again_option,
    click.option(
        "--withdraw",
        is_flag=True,
        help="Your word that these people's earlier releases were never shared. Deletes them; refunds no epsilon.",
    ),
    seed_option,
    json_option,
)


def release_flags(command: Command) -> Command:
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


def chosen_report(report: Path | None, no_report: bool, output: Path) -> Path | None:
    if report and no_report:
        raise click.UsageError("Give --report or --no-report, not both.")
    return None if no_report else report or Path(f"{output.expanduser().resolve()}.report.html")


def print_release(release: "Release", options: Mapping[str, Any], report: Path | None, as_json: bool) -> None:
    from coterie.privacy.certificate import describe

    certificate = describe(release)
    facts = {
        "release": str(options["output"]),
        "method": certificate["method"],
        **{name: certificate[name] for name in ("nodes", "edges") if name in certificate},
        **{name: value for name, value in certificate["parameters"].items() if value is not None},
        "report": report and str(report),
        "mapping": options["mapping"] and str(options["mapping"]),
        "attacker": certificate["attacker"],
        "guarantee": certificate["guarantee"],
    }
    if as_json:  # a reader has had these in the guarantee and the log
        facts |= {"holds": certificate["holds"], "flags": release.flags, "withdrawn": list(release.withdrawn)}
    print_facts(facts, as_json)


def print_releases(status: Mapping[str, Any], everything: bool) -> None:
    """Where a crawl's releases are, and what to know before sharing them."""
    releases = [row for row in status["releases"] if row["folder"]]
    for flag, words in {flag: words for row in releases for flag, words in row["flags"].items()}.items():
        names = [_name(row) for row in releases if flag in row["flags"]]
        shown = names if everything else names[-_MOST_LISTED:]
        more = f" and {len(names) - len(shown):,} more" if len(shown) < len(names) else ""
        several = f"Each of these releases {words}: {', '.join(shown)}{more}."
        click.echo(cell(several if names[1:] else f"The release of {names[0]} {words}."))
    if status["guarantees_ended"]:
        click.echo(f"No epsilon bounds what has been released of {status['guarantees_ended']:,} accounts.")
    if any(row["epsilon"] and row["community"] is not None for row in releases):
        click.echo(
            "Each private release of a community is conditional on its members, who were chosen by their ties."
        )
    for method in dict.fromkeys(row["method"] for row in releases if row["epsilon"]):
        if method in ANONYMIZERS and "sweeps" in ANONYMIZERS[method].options:
            click.echo(f"Each release by {method} is conditional on its chain's equilibrium.")
    unshareable = {Path(row["folder"]).parent for row in releases if "seeded" in row["flags"]}
    places = {}
    for row in releases:
        folder, seeded = Path(row["folder"]), "seeded" in row["flags"]
        # Only the daemon's own folder is named as a whole: any other may hold the owner's files too.
        whole = _is_the_daemons(row, status) and (seeded or folder.parent not in unshareable)
        places[folder.parent if whole else folder] = "for tests only" if seeded else "to share"
    for place, use in places.items():
        click.echo(cell(f"Releases, {use}: {place}"))
    reports = [(Path(row["report"]), _is_the_daemons(row, status)) for row in releases if row["report"]]
    for place in dict.fromkeys(report.parent if whole else report for report, whole in reports):
        click.echo(cell(f"Reports, for you alone: {place}"))


def _is_the_daemons(release: Mapping[str, Any], status: Mapping[str, Any]) -> bool:
    return bool(str(Path(release["folder"]).parent) == status["out"])


def _name(release: Mapping[str, Any]) -> str:
    return (
        Path(release["folder"]).name if release["community"] is None else f"community {release['community']}"
    )
