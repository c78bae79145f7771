"""`coterie.backup`."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from coterie.errors import CoterieError
from coterie.files.atomic import PathLike
from coterie.options import as_path
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.database import beside, explained
from coterie.system import create_file, sync_folder


def backup(db: PathLike, output: PathLike) -> None:
    """Copy a database as it stands at one moment, whether or not a crawl is writing to it.

    Args:
        db: the crawl's database.
        output: a new file, which only its owner can read.

    Raises:
        CoterieError: if `db` is not a crawl's database, or `output` exists or cannot be written.

    >>> import networkx
    >>> _ = coterie.run(networkx.path_graph(4), db="my.db", start="0", release="none")
    >>> coterie.backup("my.db", "monday.db")
    >>> coterie.status("monday.db")["fetched"]
    4
    """
    source, target = CrawlFile(db), as_path(output, "--output")
    # The file in the way could be a newer ledger, or have a log that SQLite would replay into the copy.
    for taken in (target, beside(target, "wal")):
        if taken.exists():
            raise CoterieError(f"{taken} exists, and a backup replaces nothing. Choose another name.")
    try:
        with source.reading() as database, tempfile.TemporaryDirectory(".part", ".", target.parent) as folder:
            draft = Path(folder) / target.name
            create_file(draft, private=True)
            with explained(target), closing(sqlite3.connect(draft)) as copy:
                database.conn.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")  # one file, which can be moved on its own
            draft.rename(target)
    except OSError as error:
        raise CoterieError(
            f"Cannot write in {target.parent}: {error.strerror}. Choose another place."
        ) from error
    sync_folder(target.parent)
