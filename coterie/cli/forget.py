from pathlib import Path

import click

from coterie.cli.common import cell, db_option, json_option, print_json


@click.command("forget")
@click.argument("account")
@db_option
@json_option
def command(account: str, db: Path, as_json: bool) -> None:
    """Erase an account and its ties, and never crawl it again.

    ACCOUNT is a stable id, a handle or a profile's URL. The daemon may be running or not. The releases that the
    account is in are listed, for you to withdraw.

    \b
    coterie forget someone.bsky.social --db my.db
    """
    from coterie.api.forget import forget

    result = forget(account, db=db)
    if as_json:
        print_json(result)
        return
    if result["found"]:
        click.echo(cell(f"Erased {result['account']} and its ties. Backups and exports still hold it."))
    else:
        click.echo(
            cell(
                f"{account} is not in {db}: erased earlier, never seen or misspelt. That name is now barred."
            )
        )
        if similar := result["similar"]:
            click.echo(cell(f"These are still stored; forget any that you meant: {', '.join(similar[:20])}"))
    click.echo("It is in these releases:" if result["releases"] else "It is in no release.")
    for release in result["releases"]:
        about = ", which ".join([release["method"], *release["flags"].values()])
        click.echo(cell(f"  {release['folder'] or 'a partition'} ({about})"))
