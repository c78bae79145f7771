"""coterie check-gpu"""

import logging

import click

from coterie.cli.common import json_option, print_json, print_table
from coterie.errors import CoterieError

SIZES = (100_000, 1_000_000, 10_000_000)
SIMULATED_SIZES = (50,)

log = logging.getLogger(__name__)


@click.command("check-gpu")
@click.option(
    "--edges",
    "sizes",
    type=click.IntRange(50, 1_000_000_000),
    multiple=True,
    help="The size of a graph to try; repeat for several.  [default: 100000, 1000000 and 10000000]",
)
@json_option
def command(sizes: tuple[int, ...], as_json: bool) -> None:
    """Test and time an NVIDIA card against the CPU.

    Runs every method that has CUDA kernels on both, and fails if any result differs.

    \b
    Example:
      coterie check-gpu --edges 1000000
    """
    from coterie.analysis.kernels.device import checked_card

    card = checked_card()

    from coterie.analysis.gpu_trials import run_trials

    trials = []
    for trial in run_trials(card, sizes or (SIMULATED_SIZES if card.simulated else SIZES)):
        log.info("%s, %s edges: %s", trial.method, f"{trial.edges:,}", trial.result)
        trials.append(trial)
    if as_json:
        print_json({"device": card.description, "trials": [trial._asdict() for trial in trials]})
    else:
        click.echo(card.description)
        print_table(["method", "edges", "result", "CPU seconds", "GPU seconds"], trials)
    if any(trial.result == "DIFFERS" for trial in trials):
        raise CoterieError("The card and the CPU disagree. Use --device cpu, and report this output.")
