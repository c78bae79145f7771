"""What a run that searched for its starts' communities ends with: the answer, and the command that goes on."""

import math
import shlex
from pathlib import Path

import click
from click.core import ParameterSource

from coterie.api.show import show
from coterie.cli.common import cell
from coterie.cli.show import print_portrait
from coterie.cli.status import say
from coterie.crawler.engine import BUDGET_SPENT, REQUESTS_SPENT
from coterie.crawler.sealing.nest import WIDER, is_about
from coterie.results import Status

_LIMITS = {BUDGET_SPENT: "budget", REQUESTS_SPENT: "max_requests"}


def print_answer(status: Status, db: Path, goal: int, ending: str) -> None:
    spent = _LIMITS.get(ending)
    widest = [start["levels"][-1] for start in status["starts"] if start["levels"]]
    if widest:
        click.echo()
        print_portrait(show(db=db, community=widest[0]["id"]))
    click.echo()
    unanswered = len(status["starts"]) - sum(is_about(level["size"], goal) for level in widest)
    if unanswered:
        wanted = "a sealed community" if goal == 1 else f"a sealed community of about {goal:,}"
        whose = "the start" if len(status["starts"]) == 1 else f"{unanswered:,} of the starts"
        cause = f"--{spent.replace('_', '-')} ran out" if spent else "Gave up"
        say(f"{cause} after {status['fetched']:,} accounts, without {wanted} for {whose}.")
    if not status["frontier"]:
        say("Every account that can be reached has been fetched.")
        return
    if not unanswered:
        goal = math.ceil(WIDER * min(level["size"] for level in widest))
    purpose = "To search on" if unanswered else "To go on to the next level"
    click.echo(f"{purpose}, without the limit that is spent:" if spent else f"{purpose}:")
    limit = ["--until-sealed"] if goal == 1 else ["--until-size", str(goal)]
    click.echo(cell("  " + shlex.join(["coterie", "run", *_typed_arguments(spent), *limit])))


def _typed_arguments(spent: str | None) -> list[str]:
    """Those of this command, without its starts, its goal and the limit that is `spent`, and with no password."""
    context, words = click.get_current_context(), []
    for parameter in context.command.params:
        name = parameter.name or ""
        if (
            name in ("start", "until_sealed", "until_size", spent)
            or context.get_parameter_source(name) != ParameterSource.COMMANDLINE
        ):
            continue
        flag = [max(parameter.opts, key=len)] if isinstance(parameter, click.Option) else []
        given = context.params.get(name, context.meta.get(name))
        for value in given if isinstance(given, tuple) else [given]:
            if isinstance(value, bool):
                words += flag if value else parameter.secondary_opts
            else:
                words += [*flag, "URL" if "://" in str(value) and set("@?") & set(str(value)) else str(value)]
    return words
