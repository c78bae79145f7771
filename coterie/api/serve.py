"""`coterie.serve`: show a stored crawl in the dashboard."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

from coterie.storage import views
from coterie.storage.crawl_file import CrawlFile
from coterie.web.access import environment_token
from coterie.web.reader import Reader
from coterie.web.server import serve_web


@asynccontextmanager
async def serve(
    db: str | os.PathLike[str], *, listen: str = "127.0.0.1:0", token: str | None = None
) -> AsyncIterator[str]:
    """Serve the dashboard and the JSON API of a stored crawl, read-only, inside `async with`.

    Args:
        db: the crawl's database.
        listen: HOST:PORT. By default, a free port on loopback.
        token: what visitors must give; by default COTERIE_TOKEN. Any address but loopback needs one.

    Returns:
        A context manager that gives the URL.

    Raises:
        CoterieError: on entering, if `db` is not a crawl's database or the address cannot be used.

    >>> import networkx
    >>> _ = coterie.run(networkx.path_graph(4), db="my.db", start="0", release="none")
    >>> async with coterie.serve("my.db") as url:
    ...     print(url.rpartition(":")[0])
    http://127.0.0.1
    """
    file = CrawlFile(db)
    with closing(Reader(file.path)) as reader:
        await reader.read(views.last_event)  # a wrong file is an error now, and not in the browser
    async with serve_web(file.path, listen, token=token or environment_token(), daemon=None) as url:
        yield url
