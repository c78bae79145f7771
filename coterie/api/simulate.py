"""`coterie.simulate`: serve a graph as a social network's API."""

from __future__ import annotations

from typing import Any

from coterie.api.files import as_graph
from coterie.simulation.scenario import Scenario
from coterie.simulation.server import Simulator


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
    seed: int | None = None,
) -> Simulator:
    """A server for `graph` that listens inside `async with`.

        async with coterie.simulate("friends.csv", error_rate=0.05) as server:
            await coterie.crawl(server.url, db="crawl.db", start=["ann"])
            print(server.requests, server.refused, server.faults)

    `latency` is in seconds, and `rate_limit` in requests per `window` seconds. `error_rate`, `trickle` and
    `cut_short` are shares of replies; `private`, `gone` and `opted_out` are shares of accounts; `one_way` is
    the number of one-way follows to add per tie. coterie/simulation/README.md describes each dialect.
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
        seed=seed,
    )
    return Simulator(as_graph(graph), scenario, listen)
