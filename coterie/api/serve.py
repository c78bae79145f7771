"""`coterie.serve`: show a stored crawl in the dashboard."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

from coterie.storage.crawl_file import CrawlFile
from coterie.web import views
from coterie.web.access import environment_token
from coterie.web.reader import Reader
from coterie.web.server import serve_web


@asynccontextmanager
async def serve(
    db: str | os.PathLike[str], *, listen: str = "127.0.0.1:0", token: str | None = None
) -> AsyncIterator[str]:
    """The dashboard and the JSON API of a crawl's database, read-only, inside `async with`.

        async with coterie.serve("crawl.db") as url:
            print(url)
            await asyncio.sleep(3600)

    Listening beyond loopback needs a `token`, which by default is read from COTERIE_TOKEN.
    """
    file = CrawlFile(db)
    with closing(Reader(file.path)) as reader:
        await reader.read(views.last_event)  # a wrong file is an error now, and not in the browser
    async with serve_web(file.path, listen, token=token or environment_token(), daemon=None) as url:
        yield url
