"""How quickly /healthz and /metrics answer while large communities are being analysed.

The real daemon crawls the simulator, with a dashboard polling it. The peer is a bare aiohttp server that does
nothing else, asked at the same moments, so it shows what the busy machine alone costs. Requests leave on a
fixed schedule and are timed from it: a stall counts against every request that it delays. They are grouped by
whether the daemon was crawling, analysing or both.
"""

import argparse
import asyncio
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np
import uvloop

import coterie

TARGET_MS = 100
INTERVAL = 0.04
BARE_SERVER = """
import socket, sys
from aiohttp import web
async def health(request): return web.Response(text="ok")
app = web.Application()
app.router.add_get("/healthz", health)
web.run_app(app, sock=socket.socket(fileno=int(sys.argv[1])), print=None, access_log=None)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--communities", type=int, default=12)
    parser.add_argument("--size", type=int, default=5_000, help="accounts in each")
    parser.add_argument("--seconds", type=float, default=30, help="of analysis to measure, at most")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary, ExitStack() as stack:
        folder = Path(temporary)
        graph, _ = coterie.generate(
            nodes=options.communities * options.size, communities=options.communities, p_in=0.9, seed=1
        )
        coterie.write_graph(graph, folder / "network.csv")
        with socket.create_server(("127.0.0.1", 0)) as listener:
            start(stack, "-c", BARE_SERVER, listener.fileno(), pass_fds=[listener.fileno()])
            bare = f"http://127.0.0.1:{listener.getsockname()[1]}"
        simulator = start(
            stack, "-m", "coterie", "simulate", folder / "network.csv", stderr=subprocess.DEVNULL
        )
        source = simulator.stdout.readline().strip()
        log = stack.enter_context((folder / "daemon.log").open("w"))
        flags = ["--db", folder / "crawl.db", "--start", graph.ids[0], "--listen", "127.0.0.1:0", "--stay"]
        daemon = start(stack, "-m", "coterie", "run", source, *flags, stderr=log)
        while not (found := re.search(r"Dashboard: (\S+)", text := Path(log.name).read_text())):
            if daemon.poll() is not None:
                sys.exit(text)
            time.sleep(0.1)
        delays = uvloop.run(measure(found[1], bare, options.seconds))
        sizes = [row["size"] for row in coterie.status(folder / "crawl.db")["communities"]]
    print(f"Sealed communities: {len(sizes)}, the largest of {max(sizes, default=0):,} accounts")
    print(f"{'while':15}{'asked':16}{'requests':>9}{'median':>9}{'99th':>9}{'worst':>9}   (ms)")
    for (period, name), seconds in sorted(delays.items()):
        median, high, worst = 1000 * np.percentile(seconds, [50, 99, 100])
        verdict = "" if name == "bare aiohttp" else "met" if high <= TARGET_MS else "MISSED"
        print(f"{period:15}{name:16}{len(seconds):9,}{median:9.1f}{high:9.1f}{worst:9.1f}   {verdict}")


def start(stack: ExitStack, *arguments: object, **options: Any) -> subprocess.Popen[str]:
    line = [sys.executable, *map(str, arguments)]
    process = stack.enter_context(subprocess.Popen(line, stdout=subprocess.PIPE, text=True, **options))
    stack.callback(process.terminate)
    return process


async def measure(daemon: str, bare: str, most_seconds: float) -> dict[tuple[str, str], list[float]]:
    targets = {
        "/healthz": f"{daemon}/healthz",
        "/metrics": f"{daemon}/metrics",
        "bare aiohttp": f"{bare}/healthz",
    }
    delays = defaultdict(list)
    status = {"phase": "starting", "backlog": 0}

    async def probe(period: str, name: str, due: float) -> None:
        async with client.get(targets[name]) as response:
            await response.read()
        delays[period, name].append(time.monotonic() - due)

    async def watch() -> None:
        """Ask for what an open dashboard asks for, and more often."""
        while True:
            for route in ("status", "communities?limit=10", "map", "groups", "starts"):
                async with client.get(f"{daemon}/api/v1/{route}") as response:
                    answer = await response.json()
                if route == "status":
                    status.update(answer)
            await asyncio.sleep(0.25)

    async with aiohttp.ClientSession(raise_for_status=True) as client, asyncio.TaskGroup() as tasks:
        watcher = tasks.create_task(watch())
        due, analysing = time.monotonic(), 0.0
        while status["phase"] != "idle" and analysing < most_seconds:
            due += INTERVAL
            await asyncio.sleep(due - time.monotonic())
            if status["phase"] != "starting":
                analysing += INTERVAL if status["backlog"] else 0
                period = (
                    ("both" if status["phase"] == "crawling" else "analysing")
                    if status["backlog"]
                    else "crawling"
                )
                for name in targets:
                    tasks.create_task(probe(period, name, due))
        watcher.cancel()
    return delays


if __name__ == "__main__":
    main()
