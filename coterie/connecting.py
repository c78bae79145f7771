"""From the settings of a run to its source, which must be the one that the crawl began with."""

import os
from dataclasses import replace
from pathlib import Path

from coterie.crawler.client import Client
from coterie.crawler.sources import Source, open_source
from coterie.crawler.sources.file import GraphSource
from coterie.crawler.sources.mastodon.source import MastodonSource
from coterie.crawler.sources.plain import PlainSource
from coterie.graph import Graph
from coterie.settings import Settings
from coterie.storage import twins
from coterie.storage.crawl_file import CrawlFile, Stored
from coterie.storage.database import stored_path
from coterie.storage.origin import Origin, graph_checksum
from coterie.storage.store import Store


def connect(
    settings: Settings, client: Client, file: CrawlFile, stored: Stored, *, refreshing: bool
) -> tuple[Source, Stored]:
    """The source, and `stored` with its identity. Nothing is asked of the network, but a file is read."""
    source, origin = _open(settings, client, file.path)
    source.keep_profiles = bool(settings.keep_profiles)
    file.check_source(stored, source.name)
    if not settings.moved:
        file.check_origin(stored, origin, refreshing=refreshing)
    return source, replace(stored, source=source.name, origin=origin)


async def recall_identities(source: Source, store: Store) -> None:
    """In the fediverse a person has several names, so the source must know which ones are stored."""
    if isinstance(source, MastodonSource):
        await store.call(twins.merge_twins)
        source.identities.addresses.update(await store.call(twins.stored_addresses))


def _open(settings: Settings, client: Client, db: Path) -> tuple[Source, Origin]:
    name = None
    if isinstance(source := settings.source, Graph):
        source = GraphSource(source)
    elif not isinstance(source, Source):
        name = os.fspath(source)
        source = open_source(
            name,
            client,
            ties=settings.ties or "",
            api_url=settings.api_url,
            max_degree=settings.max_degree,
            reading=settings.reading,
        )
    if isinstance(source, GraphSource):
        address = name and stored_path(Path(name), db)
        return source, Origin(address, graph_checksum(source.graph), settings.reading)
    return source, Origin(source.address if isinstance(source, PlainSource) else None)
