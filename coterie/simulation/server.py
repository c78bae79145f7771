"""A social network's API over any graph, with the delays, limits and faults of a real one."""

from __future__ import annotations

import asyncio
import pkgutil
import random
import time
from collections.abc import Hashable
from contextlib import suppress
from typing import Self

from aiohttp import web

from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.simulation.dialects import DIALECTS
from coterie.simulation.dialects.base import Allowance, Dialect, json_response
from coterie.simulation.population import GONE, OPTED_OUT, PRIVATE, Population
from coterie.simulation.scenario import Scenario


class Simulator:
    """Listens inside `async with`, at `url`.

    `requests` counts all that came, `refused` those over the limit, and `faults` those spoilt on purpose.
    """

    def __init__(self, graph: Graph, scenario: Scenario, listen: str) -> None:
        self.url = ""
        self.requests = self.refused = self.faults = 0
        self.scenario = scenario
        self._address = _parse_address(listen)
        self.population = Population(graph, scenario)
        self.dialect: Dialect = pkgutil.resolve_name(DIALECTS[scenario.dialect])(self.population, scenario)
        self._random = random.Random(scenario.seed)
        self._windows: dict[str, Allowance] = {}

    async def __aenter__(self) -> Self:
        host, port = self._address
        server = web.Server(self._handle, access_log=None, handler_cancellation=True)
        self._runner = web.ServerRunner(server, shutdown_timeout=0.1)
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, host, port, backlog=1024).start()
        except OSError as error:
            await self._runner.cleanup()
            raise CoterieError(
                f"Cannot listen on {host}:{port}: {error.strerror or error}. Give --listen another address."
            ) from error
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self._runner.addresses[0][1]}"
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._runner.cleanup()

    @property
    def calls(self) -> dict[str, int]:
        """Answered requests by kind."""
        return dict(self.dialect.calls)

    @property
    def private(self) -> set[str]:
        return self.population.with_state(PRIVATE)

    @property
    def gone(self) -> set[str]:
        return self.population.with_state(GONE)

    @property
    def opted_out(self) -> set[str]:
        return self.population.with_state(OPTED_OUT)

    def account_id(self, node: Hashable) -> str:
        """The id under which a crawl stores the graph's `node`."""
        return self.dialect.account_id(self.population.nodes[str(node)])

    def handle(self, node: Hashable) -> str:
        """What to give `--start` for the graph's `node`."""
        return self.dialect.handle(self.population.nodes[str(node)])

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        self.requests += 1
        scenario = self.scenario
        body = await request.read() if request.body_exists else b""
        allowance = self._charge(request, scenario.rate_limit) if scenario.rate_limit else None
        if scenario.latency:
            await asyncio.sleep(scenario.latency)
        luck = self._random.random() - scenario.error_rate
        if allowance and allowance.remaining < 0:
            self.refused += 1
            response, luck = self.dialect.refuse(request, allowance), 1
        elif luck < 0:
            response = json_response({"error": "simulated failure"}, self._random.choice((500, 502, 503)))
        else:
            try:
                response = self.dialect.answer(request, body)
            except (ValueError, KeyError, TypeError):
                response = json_response({"error": "InvalidRequest", "message": "Bad parameter"}, 400)
        if allowance and not scenario.silent_limit:
            response.headers.update(self.dialect.announce(request, allowance))
        if luck < scenario.trickle + scenario.cut_short:
            self.faults += 1
            if luck >= 0:
                return await _spoil(request, response, trickle=luck < scenario.trickle)
        return response

    def _charge(self, request: web.BaseRequest, limit: int) -> Allowance | None:
        """Count a request in windows aligned to the clock, and return the one nearest exhaustion."""
        charged = []
        for counter, windows in self.dialect.limits(request).items():
            length = int(windows * self.scenario.window)
            reset = (int(time.time()) // length + 1) * length
            last = self._windows.get(counter)
            left = last.remaining if last and last.reset == reset else int(limit)
            self._windows[counter] = Allowance(int(limit), left - 1, reset)
            charged.append(self._windows[counter])
        return min(charged, key=lambda allowance: allowance.remaining, default=None)


async def _spoil(request: web.BaseRequest, whole: web.Response, trickle: bool) -> web.StreamResponse:
    """Send half of a reply, then either a space a second for ever or nothing more."""
    assert isinstance(whole.body, bytes)
    response = web.StreamResponse(status=whole.status, headers=whole.headers)
    if not trickle:
        response.content_length = len(whole.body)
    with suppress(ConnectionError):
        await response.prepare(request)
        await response.write(whole.body[: len(whole.body) // 2])
        while trickle:
            await asyncio.sleep(1)
            await response.write(b" ")
    response.force_close()
    return response


def _parse_address(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 65536):
        raise CoterieError(f"--listen takes HOST:PORT, such as 127.0.0.1:8000, not {listen!r}.")
    return host.strip("[]") or "127.0.0.1", int(port)
