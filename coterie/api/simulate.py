"""`coterie.simulate`: serve a graph as a social network's API."""

from __future__ import annotations

import os
from typing import Any

from coterie.api.files import as_graph, as_partition, read_graph
from coterie.errors import CoterieError
from coterie.options import random_generator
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
    """A server for `graph` that listens inside `async with`.

        async with coterie.simulate("friends.csv", error_rate=0.05) as server:
            await coterie.crawl(server.url, db="crawl.db", start=["ann"])
            print(server.requests, server.refused, server.faults)

    `latency` is in seconds, and `rate_limit` in requests per `window` seconds. `error_rate`, `trickle` and
    `cut_short` are shares of replies; `private`, `gone` and `opted_out` are shares of accounts; `one_way` is
    the number of one-way follows to add per tie. `reading` holds options of `read_graph`.

    The network changes at each `server.advance()`, or `every` so many seconds for `steps` steps. With `timed`,
    `graph` is a file of source, target and time, and a tie lasts `tie_life` seconds past its last row. Otherwise
    each step redraws the share `churn` of the ties, and plants `merges` and `splits` among the communities of
    `truth`, by default Leiden's. `server.change` and `server.set_state` make single changes.

    Accounts' bios are the graph's attribute `bio`. With `vocabularies` they are made up instead, and each
    community of `truth` has words of its own.
    coterie/simulation/README.md describes each dialect.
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
    is_file = isinstance(graph, str | os.PathLike)
    if timed:
        if vocabularies:
            raise CoterieError("--vocabularies needs fixed communities. Leave it or --timed out.")
        if not is_file:
            raise CoterieError("With timed, name a file whose columns are source, target and time.")
        timeline = Timeline.read(graph, scenario, **reading or {})
        return Simulator(timeline.graph(), scenario, listen, timeline)
    graph = read_graph(graph, **reading or {}) if is_file else as_graph(graph)
    labels = None if truth is None else as_partition(truth, graph).labels
    if vocabularies:
        graph = with_bios(graph, labels, random_generator(seed))
    return Simulator(graph, scenario, listen, Planter(scenario, labels))
