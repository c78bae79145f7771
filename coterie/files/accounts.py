"""Lists of accounts to start a crawl from."""

from typing import Any

from coterie.files.atomic import PathLike
from coterie.files.opening import open_input
from coterie.files.options import Reading
from coterie.files.problems import FileError, counted
from coterie.files.schemas import ACCOUNTS
from coterie.files.tables import rows_of_ids


def read_accounts(path: PathLike, **options: Any) -> list[str]:
    """One account a line, or a table with an `account` column. In the file's order, each once."""
    with open_input(path, Reading.of(options)) as source:
        listed = [account for (account,) in rows_of_ids(source, ACCOUNTS)]
        if not listed:
            raise FileError("it lists no account. Put one on each line.")
        accounts = list(dict.fromkeys(listed))
        if len(accounts) < len(listed):
            source.notes.fact(f"Dropped {counted(len(listed) - len(accounts), 'repeat')}.")
        return accounts
