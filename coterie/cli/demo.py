from pathlib import Path

import click

from coterie.cli.common import FOLDER, json_option, print_json, print_table, seed_option


@click.command("demo")
@click.option("--out", type=FOLDER, help="Where to put everything.  [default: a new coterie-demo folder]")
@click.option("--stay", is_flag=True, help="Crawl slowly, and keep the dashboard up until Ctrl-C.")
@click.option(
    "--listen", metavar="HOST:PORT", help="Where the dashboard listens.  [default with --stay: a free port]"
)
@seed_option
@json_option
def command(out: Path | None, stay: bool, listen: str | None, seed: int | None, as_json: bool) -> None:
    """See it work: crawl a generated network on this machine.

    \b
    coterie demo
    coterie demo --stay
    """
    from coterie.api.demo import run_demo
    from coterie.api.show import show
    from coterie.cli.attend import attend, leave_if_busy
    from coterie.cli.show import print_portrait
    from coterie.cli.status import print_status
    from coterie.system import run_loop

    result = run_loop(
        run_demo(out, seed, attend, stay=stay, listen=listen or ("127.0.0.1:0" if stay else None))
    )
    if as_json:
        print_json(result)
    else:
        print_status(result, as_json=False)
        if result["sealed"]:
            click.echo("\nThe start account, as `coterie show` describes it:\n")
            print_portrait(show(db=Path(result["folder"], "demo.db")))
        if result["comparison"]:
            click.echo("\nThe share of fetched accounts whose community is whole, for the same budget:")
            scores = result["comparison"]["strategies"]
            print_table(
                ["strategy", "whole share"], ([name, score["whole_share"]] for name, score in scores.items())
            )
            click.echo(f"Plot: {result['plot']}")
    leave_if_busy()
