"""`coterie.status`."""

from coterie.files.atomic import PathLike
from coterie.results import Status
from coterie.storage import queries
from coterie.storage.crawl_file import CrawlFile


def status(db: PathLike) -> Status:
    """Where a crawl stands, whether or not it is running.

    Args:
        db: the crawl's database.

    Returns:
        A dict of its counts, waits, start accounts and sealed communities, whose keys `Status` lists.

    Raises:
        CoterieError: if `db` is not a crawl's database.

    >>> import networkx
    >>> _ = coterie.run(networkx.path_graph(4), db="my.db", start="0", release="none")
    >>> status = coterie.status("my.db")
    >>> status["fetched"], status["ties"]
    (4, 3)
    """
    file = CrawlFile(db)
    with file.reading() as database:
        return queries.status(database, file.path)
