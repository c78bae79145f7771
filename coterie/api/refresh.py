"""`coterie.refresh`."""

from __future__ import annotations

import os
from typing import Any

from coterie.api.files import as_graph
from coterie.api.run import wait_for
from coterie.crawler.refresh.refresher import Thoroughness
from coterie.crawler.sources import Source
from coterie.files.atomic import PathLike
from coterie.options import SWITCH, check_choice
from coterie.results import Refreshed
from coterie.service import Service
from coterie.settings import REFRESH_SETTINGS, Settings
from coterie.storage.crawl_file import CrawlFile


def refresh(
    source: Any = None, *, db: PathLike, all: bool = False, accept_losses: bool = False, **options: Any
) -> Refreshed:
    """Bring a crawl up to date: its ties, who has left or opted out, and its communities.

    Args:
        source: needed only for a `Source` of your own, a graph in memory, or a file or server that has `moved`.
        db: the crawl's database. An unfinished refresh in it is resumed.
        all: read every list, not only those whose counts have changed.
        accept_losses: believe a source that says that most accounts are gone.
        options: `moved`, `budget`, `max_requests`, `concurrency`, `rate`, `timeout`, `api_url`, `contact`,
            `max_memory`, `scheduler`, `device`, `job_timeout`, `seed` and `reading`, as `run` takes them.

    Returns:
        What it found, once the successors are analysed.

    Raises:
        CoterieError: if the source is not the crawl's, never answers or seems broken, or the database is in use.

    >>> import networkx
    >>> graph = networkx.path_graph(9)
    >>> _ = coterie.run(graph, db="my.db", start="0", release="none")
    >>> graph.add_edge(0, 8)
    >>> coterie.refresh(graph, db="my.db")["added"]
    1
    """
    service = refresh_service(source, db=db, all=all, accept_losses=accept_losses, **options)
    wait_for(service.run())
    assert service.refreshed is not None
    return service.refreshed


def refresh_service(
    source: Any = None, *, db: PathLike, all: bool = False, accept_losses: bool = False, **options: Any
) -> Service:
    for name in options:
        check_choice("option of refresh called", name, (*REFRESH_SETTINGS, "reading"))
    thoroughness = Thoroughness(
        SWITCH.validated("all", all), SWITCH.validated("accept_losses", accept_losses)
    )
    file = CrawlFile(db)
    with file.reading() as database:
        stored = file.stored(database)
    if source is None:
        source = file.source_of(stored)
    elif not isinstance(source, str | os.PathLike | Source):
        source = as_graph(source)
    options["reading"] = options.get("reading") or stored.origin.reading
    return Service(Settings(source, db=file.path, **options), only_refresh=thoroughness)
