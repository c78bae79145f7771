"""A social network's API over any graph, with the delays, limits and faults of a real one."""

from __future__ import annotations

import asyncio
import logging
import pkgutil
import random
import time
from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import Self

import numpy as np
from aiohttp import web

from coterie.errors import CoterieError
from coterie.graph import Graph, Ints
from coterie.options import check_choice
from coterie.simulation.changes import Planted, Planter, Timeline
from coterie.simulation.dialects import DIALECTS
from coterie.simulation.dialects.base import Allowance, Dialect, json_response
from coterie.simulation.population import FATES, GONE, OPTED_OUT, PRIVATE, Fate, Population
from coterie.simulation.scenario import Scenario

log = logging.getLogger(__name__)

ADVANCE_PATH = "/simulation/advance"
Pairs = Iterable[tuple[Hashable, Hashable]]


class Simulator:
    """Listens inside `async with`, at `url`.

    `requests` counts all that came, `refused` those over the limit, and `faults` those spoilt on purpose.
    """

    def __init__(
        self, graph: Graph, scenario: Scenario, listen: str, changes: Planter | Timeline | None = None
    ) -> None:
        self.url = ""
        self.step = 0
        self._changes = changes or Planter(scenario)
        self._clock: asyncio.Task[None] | None = None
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
        if self.scenario.every:
            self._clock = asyncio.create_task(self._advance_every(self.scenario.every))
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._clock:
            self._clock.cancel()
        await self._runner.cleanup()

    def advance(self) -> list[Planted]:
        """Take one step in time, and return the merges and splits that it planted."""
        self.population.set_graph(self._changes.advance(self.population.graph))
        self.dialect.reload()
        self.step += 1
        return self._changes.planted if isinstance(self._changes, Planter) else []

    def change(self, *, follow: Pairs = (), unfollow: Pairs = ()) -> None:
        """Each pair is a follower and whom it follows. A tie is a follow in each direction."""
        follows = self.population.follows()
        kept = follows[~np.isin(follows, self._keys(unfollow))]
        self.population.set_follows(np.concatenate([kept, self._keys(follow)]))
        self.dialect.reload()

    def set_state(self, node: Hashable, state: Fate) -> None:
        """Make an account open, private, opted_out, deactivated or deleted."""
        check_choice("state", state, FATES)
        self.population.set_fate(self.population.nodes[str(node)], state)
        self.dialect.reload()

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

    def _keys(self, pairs: Pairs) -> Ints:
        nodes = self.population.nodes
        return np.array([nodes[str(fan)] << 32 | nodes[str(idol)] for fan, idol in pairs], np.int64)

    async def _advance_every(self, seconds: float) -> None:
        while self.step < self.scenario.steps:
            await asyncio.sleep(seconds)
            if self._answer_advance().status != 200:
                return

    def _answer_advance(self) -> web.Response:
        try:
            planted = [one._asdict() for one in self.advance()]
        except CoterieError as error:
            log.warning("%s", error)
            return json_response({"error": str(error)}, 409)
        ties = self.population.graph.edge_count
        log.info("Step %d: %d ties.", self.step, ties)
        return json_response({"step": self.step, "ties": ties, "planted": planted})

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        if request.method == "POST" and request.path == ADVANCE_PATH:
            return self._answer_advance()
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
