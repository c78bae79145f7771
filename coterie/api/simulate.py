"""`coterie.simulate`: serve a graph as a social network's API."""

from __future__ import annotations

import os
from typing import Any

from coterie.api.files import as_graph, as_partition, read_graph
from coterie.errors import CoterieError
from coterie.options import SWITCH, Option, random_generator
from coterie.simulation.changes import Planter, Timeline
from coterie.simulation.scenario import Scenario
from coterie.simulation.server import Simulator
from coterie.simulation.vocabularies import with_bios


def simulate(
    graph: Any,
    *,
    listen: str = "127.0.0.1:0",
    dialect: str = "plain",
    latency: float = 0,
    page_size: int | None = None,
    rate_limit: int | None = None,
    window: int = 1,
    silent_limit: bool = False,
    error_rate: float = 0,
    trickle: float = 0,
    cut_short: float = 0,
    private: float = 0,
    gone: float = 0,
    opted_out: float = 0,
    one_way: float = 0,
    hide_degrees: bool = False,
    old_paging: bool = False,
    hosts: int | None = None,
    mixed_software: bool = False,
    timed: bool = False,
    tie_life: float | None = None,
    steps: int = 10,
    churn: float = 0,
    merges: int = 0,
    splits: int = 0,
    every: float | None = None,
    truth: Any = None,
    vocabularies: bool = False,
    seed: int | None = None,
    reading: dict[str, Any] | None = None,
) -> Simulator:
    """Serve a graph as a social network's API, inside `async with`.

    Args:
        graph: a file, a `Graph`, a networkx or igraph graph, a SciPy sparse matrix, a DataFrame or a list of pairs.
            Accounts' bios are its attribute `bio`.
        listen: HOST:PORT. By default, a free port on loopback.
        dialect: "plain", "bluesky", "mastodon" or "github".
        latency: seconds by which each reply is delayed.
        page_size: accounts in a page. By default 100, or Mastodon's 80.
        rate_limit: requests allowed in each `window` of seconds. A `silent_limit` is not announced in headers.
        error_rate: the share of replies that are HTTP 5xx.
        trickle: the share that never end.
        cut_short: the share that break off halfway.
        private: the share of accounts whose lists cannot be read. `gone` and `opted_out` are shares too.
        one_way: one-way follows to add for each tie.
        hide_degrees: in "plain", leave degrees out of lists.
        old_paging: in "bluesky", end each list with an empty page.
        hosts: in "mastodon", how many servers. With `mixed_software`, some run other software.
        timed: `graph` is a file of source, target and time, and a tie lasts `tie_life` seconds past its last row.
        churn: the share of the ties that each step redraws. Each also plants so many `merges` and `splits`.
        every: seconds between the `steps`. Without it, the network changes at each `server.advance()`.
        truth: the communities that merge, split and have vocabularies. By default, Leiden's.
        vocabularies: make up bios, in which each community has words of its own.
        seed: repeats the choice of accounts, follows, changes and faults.
        reading: options of `read_graph`, for a file.

    Returns:
        A `Simulator`. It has a `url`, counts its `requests`, and gives the `handle` of a node to start from.
        `change` and `set_state` make single changes.

    Raises:
        CoterieError: if an option does not fit the dialect, or on entering if the address cannot be used.

    >>> async with coterie.simulate([("ann", "bob"), ("bob", "cy")], dialect="bluesky") as server:
    ...     start = server.handle("ann")
    ...     status = await coterie.crawl("bluesky", api_url=server.url, db="my.db", start=start, release="none")
    >>> start, status["ties"]
    ('ann.test', 2)
    """
    scenario = Scenario(
        dialect=dialect,
        latency=latency,
        page_size=page_size,
        rate_limit=rate_limit,
        window=window,
        silent_limit=silent_limit,
        error_rate=error_rate,
        trickle=trickle,
        cut_short=cut_short,
        private=private,
        gone=gone,
        opted_out=opted_out,
        one_way=one_way,
        hide_degrees=hide_degrees,
        old_paging=old_paging,
        hosts=hosts,
        mixed_software=mixed_software,
        timed=timed,
        tie_life=tie_life,
        steps=steps,
        churn=churn,
        merges=merges,
        splits=splits,
        every=every,
        seed=seed,
    )
    listen, vocabularies = (
        Option(str).validated("listen", listen),
        SWITCH.validated("vocabularies", vocabularies),
    )
    reading = Option(dict).validated("reading", reading or {})
    is_file = isinstance(graph, str | os.PathLike)
    if timed:
        if vocabularies:
            raise CoterieError("--vocabularies needs fixed communities. Leave it or --timed out.")
        if not is_file:
            raise CoterieError("With timed, name a file whose columns are source, target and time.")
        timeline = Timeline.read(graph, scenario, **reading)
        return Simulator(timeline.graph(), scenario, listen, timeline)
    graph = read_graph(graph, **reading) if is_file else as_graph(graph)
    labels = None if truth is None else as_partition(truth, graph).labels
    if vocabularies:
        graph = with_bios(graph, labels, random_generator(seed))
    return Simulator(graph, scenario, listen, Planter(scenario, labels))
