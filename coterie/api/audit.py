"""Measure a release against the graph that it was made from."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from coterie.api.files import as_graph
from coterie.api.selection import Attributes, among, attribute_texts
from coterie.errors import CoterieError
from coterie.files.atomic import PathLike
from coterie.files.tables import read_table
from coterie.graph import Graph
from coterie.options import Option, as_path, random_generator
from coterie.privacy import plan_release
from coterie.privacy.audit import Audit, audit_release
from coterie.privacy.certificate import as_files
from coterie.privacy.checks import CheckFailed, ReleaseFiles
from coterie.privacy.checks.verdict import verdict
from coterie.privacy.neighbourhood import node_numbers
from coterie.privacy.release import Release
from coterie.results import PastRelease
from coterie.storage import ledger_queries, subgraphs
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.releases import read_release

_HOPS = Option(int, None, "The reach of the reachability queries.", minimum=1)

log = logging.getLogger(__name__)


def audit(
    graph: Any = None,
    release: Release | PathLike | None = None,
    mapping: Mapping[Hashable, Hashable] | PathLike | None = None,
    *,
    db: PathLike | None = None,
    community: int | None = None,
    attributes: Attributes | None = None,
    hops: int | None = None,
    seed: int | None = None,
) -> Audit:
    """Check a release again, and measure its utility and risk. The figures describe the true graph: keep them private.

    Args:
        graph: the graph that was anonymized.
        release: a release's folder, or the result of `anonymize`.
        mapping: the file that `anonymize` wrote for that folder.
        db: a crawl's database, in place of `graph` and `mapping`, for a release of that crawl.
        community: audit this community's latest release, in place of `release`.
        attributes: the true values of the released attributes, unless the graph has them.
        hops: the reach of the reachability queries. By default it is the release's own, or 2.
        seed: repeat the same samples and attacks.

    Returns:
        An `Audit`: the `utility` kept, each attack's `risk` beside its `baseline`, `ties_recovered` and `flags`.

    Raises:
        CoterieError: if the release was altered, or does not belong to this graph, mapping or crawl.

    >>> import coterie, networkx
    >>> club = networkx.karate_club_graph()
    >>> audit(club, coterie.anonymize(club, "fkda", k=5)).risk["degree"] <= 1 / 5
    True
    """
    hops = None if hops is None else _HOPS.validated("hops", hops)
    if db is not None and graph is None and mapping is None and (release is None) != (community is None):
        files, original = _from_crawl(CrawlFile(db), release, community)
        cause = "It was altered, or the crawl's ties have changed since"
    elif db is None and community is None and graph is not None and release is not None:
        files, original = _from_graph(as_graph(graph), release, mapping)
        cause = "It was altered, or this is not its graph or its mapping"
    else:
        raise CoterieError(
            "Name a graph, its release and --mapping; or a crawl with --db, and a release or a --community."
        )
    plan_release(files.certificate["method"], **files.parameters)
    original = _with_true_values(original, files, attributes)
    try:
        verdict(files, original)
    except CheckFailed as error:
        raise CheckFailed(f"The release fails its check: {error}. {cause}.") from error
    return audit_release(original, files, random_generator(seed), hops=hops)


def _from_graph(
    graph: Graph, release: Release | PathLike, mapping: Mapping[Hashable, Hashable] | PathLike | None
) -> tuple[ReleaseFiles, Graph]:
    """The release, and the true graph in its numbering."""
    if isinstance(release, Release):
        files, mapping = as_files(release), release.mapping if mapping is None else mapping
    else:
        files = read_release(as_path(release, "The release"))
    if mapping is None:
        raise CoterieError("An audit needs the file that anonymize wrote with --mapping. Name it.")
    pairs = list(
        mapping.items()
        if isinstance(mapping, Mapping)
        else read_table(as_path(mapping, "--mapping"), ("node", "released"))
    )
    accounts = {row[1]: row[0] for row in pairs}
    if len(pairs) != len(files.output.ids) or accounts.keys() != set(files.output.ids):
        raise CoterieError(
            "The mapping does not list each of this release's nodes once. Use the release's own."
        )
    if files.certificate.get("members") == "public":  # the list may name people who have no ties
        graph = among(graph, list(dict.fromkeys(accounts.values())))
    numbers = node_numbers(graph)
    for account in accounts.values():
        if account not in numbers:
            raise CoterieError(
                f"The mapping names {account!r}, which the graph lacks. Use the original graph."
            )
    nodes = [numbers[accounts[released]] for released in files.output.ids]
    if len(set(nodes)) < len(nodes):
        raise CoterieError("The mapping gives one node two released ids. Use an unedited copy.")
    return files, graph.subgraph(nodes)


def _from_crawl(
    file: CrawlFile, release: Release | PathLike | None, community: int | None
) -> tuple[ReleaseFiles, Graph]:
    if isinstance(release, Release):
        with file.reading() as db:
            crawled = subgraphs.graph_among(db, subgraphs.fetched_accounts(db))
        return _from_graph(crawled, release, None)
    folder = None if release is None else as_path(release, "The release").resolve()
    with file.reading() as db:
        id_, place = _entry(ledger_queries.published(db, file.path), folder, community)
        numbers = ledger_queries.released_numbers(db, id_)
        accounts = np.array(sorted(numbers), np.int64)
        graph = subgraphs.graph_among(db, accounts)
    files = read_release(folder or place)
    if not numbers:
        raise CoterieError(
            "The ledger does not say who is who in this release: it was made from a graph file, or by an older "
            "Coterie. Audit it with its graph and --mapping, or read the report that was written with it."
        )
    if len(numbers) < len(files.output.ids):
        raise CoterieError(
            "Somebody in this release has been forgotten since, so its true graph is gone. Read the report that "
            "was written with it."
        )
    return files, graph.subgraph(np.argsort([numbers[account] for account in accounts.tolist()]))


def _entry(releases: list[PastRelease], folder: Path | None, community: int | None) -> tuple[int, Path]:
    """The id and folder of the latest that fits. A folder that has been moved is known by its name."""
    places = [(row, Path(row["folder"])) for row in reversed(releases) if row["folder"]]
    if folder is None:
        fitting = [(row["id"], place) for row, place in places if row["community"] == community]
    else:
        places.sort(key=lambda pair: pair[1] != folder)
        fitting = [(row["id"], place) for row, place in places if place.name == folder.name]
    if not fitting:
        wanted = f"of community {community}" if folder is None else f"called {folder.name}"
        raise CoterieError(f"This crawl has no release {wanted}. `coterie status --all` lists its releases.")
    return fitting[0]


def _with_true_values(original: Graph, files: ReleaseFiles, attributes: Attributes | None) -> Graph:
    released = list(files.output.attributes) if isinstance(files.output, Graph) else []
    own = [name for name in released if name in original.attributes]
    true = attribute_texts(original, own if attributes is None else attributes)
    if lacking := [name for name in released if name not in true]:
        log.info("To check %s against the true values, give --attributes.", ", ".join(lacking))
    return replace(original, attributes={name: true[name] for name in released if name in true})
