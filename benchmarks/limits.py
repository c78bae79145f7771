"""How much of an announced rate limit each source uses, and how often it is refused.

    python -m benchmarks.limits

Only whole windows count, from the first list to the last. The limit is far below what the machine can send.
"""

import tempfile
import time
from collections import Counter
from pathlib import Path

import uvloop
from aiohttp.web import BaseRequest, Response

import coterie
from benchmarks.datasets import load_graph
from benchmarks.networks import SOURCES, crawl
from coterie.cli.common import print_table

LIMIT, WINDOW, WINDOWS = 60, 2, 7


async def measure(source: str) -> list[object]:
    graph = load_graph("email-urv")
    options = SOURCES[source] | ({} if source == "plain" else {"one_way": 1})
    if source == "mastodon":
        options["hosts"] = 1  # each has an allowance of its own
    server = coterie.simulate(graph, rate_limit=LIMIT, window=WINDOW, latency=0.002, seed=1, **options)
    answered: Counter[int] = Counter()
    answer = server.dialect.answer

    def count(request: BaseRequest, body: bytes) -> Response:
        answered[int(time.time()) // WINDOW] += 1
        return answer(request, body)

    server.dialect.answer = count
    with tempfile.TemporaryDirectory() as folder:
        async with server:
            await crawl(server, source, graph.ids[0], Path(folder) / "crawl.db", max_requests=LIMIT * WINDOWS)
    # The first window holds the start's look-up, and kernels are loaded before the second.
    _, first, *_, last = sorted(answered)
    whole = range(first + 1, last)
    used = sum(answered[window] for window in whole) / (LIMIT * len(whole))
    return [source, server.requests, server.refused / server.requests, used]


def main() -> None:
    print(f"email-urv, {LIMIT} requests in each {WINDOW} s")
    print_table(
        ["source", "requests", "refused", "allowance used"], [uvloop.run(measure(name)) for name in SOURCES]
    )


if __name__ == "__main__":
    main()
