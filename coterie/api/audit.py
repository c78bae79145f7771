"""Measure a release against the graph that it was made from."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coterie.api.files import as_graph
from coterie.errors import CoterieError
from coterie.files.atomic import PathLike
from coterie.files.tables import read_table
from coterie.graph import Graph
from coterie.options import Option
from coterie.privacy import plan_release
from coterie.privacy.audit import Audit, audit_release
from coterie.privacy.certificate import describe
from coterie.privacy.checks import CheckFailed, ReleaseFiles
from coterie.privacy.checks.verdict import verdict
from coterie.privacy.neighbourhood import node_numbers
from coterie.privacy.release import Release
from coterie.storage.releases import read_release

_HOPS = Option(int, None, "The reach of the reachability queries.", minimum=1)


def audit(
    graph: Any,
    release: Release | PathLike,
    mapping: Mapping[Hashable, Hashable] | PathLike | None = None,
    *,
    hops: int | None = None,
    seed: int | None = None,
) -> Audit:
    """Check `release` again, and measure its utility and risk. The figures describe `graph`: keep them private.

    `release` is a folder, which needs its `mapping`, or the result of `anonymize`. `hops` is the reach of the
    reachability queries: the release's own, or 2.

    >>> import coterie, networkx
    >>> club = networkx.karate_club_graph()
    >>> audit(club, coterie.anonymize(club, "fkda", k=5)).risk["degree"] <= 1 / 5
    True
    """
    hops = None if hops is None else _HOPS.validated("hops", hops)
    if isinstance(release, Release):
        files = ReleaseFiles(describe(release), release.output, release.blocks)
        mapping = release.mapping if mapping is None else mapping
    else:
        files = read_release(Path(release))
    if mapping is None:
        raise CoterieError("An audit needs the file that anonymize wrote with --mapping. Name it.")
    plan = plan_release(files.certificate["method"], **files.parameters)
    original = _in_released_order(as_graph(graph), files, mapping)
    try:
        verdict(files, original)
    except CheckFailed as error:
        raise CheckFailed(
            f"The release fails its check: {error}. It was altered, or this is not its graph or its mapping."
        ) from error
    return audit_release(original, files.output, plan, np.random.default_rng(seed), hops=hops)


def _in_released_order(
    graph: Graph, files: ReleaseFiles, mapping: Mapping[Hashable, Hashable] | PathLike
) -> Graph:
    pairs = list(
        mapping.items() if isinstance(mapping, Mapping) else read_table(mapping, ("node", "released"))
    )
    accounts = {row[1]: row[0] for row in pairs}
    if len(pairs) != len(files.output.ids) or accounts.keys() != set(files.output.ids):
        raise CoterieError(
            "The mapping does not list each of this release's nodes once. Use the release's own."
        )
    numbers = node_numbers(graph)
    for account in accounts.values():
        if account not in numbers:
            raise CoterieError(
                f"The mapping names {account!r}, which the graph lacks. Use the original graph."
            )
    nodes = [numbers[accounts[released]] for released in files.output.ids]
    if len(set(nodes)) < len(nodes):
        raise CoterieError("The mapping gives one node two released ids. Use an unedited copy.")
    return graph.subgraph(nodes)
