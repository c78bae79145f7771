"""The plain protocol. Benchmarks share their cores with it, so it does as little as it can."""

from __future__ import annotations

from urllib.parse import unquote

import orjson
from aiohttp.web import BaseRequest, Response

from coterie.simulation.dialects.base import Dialect, json_response
from coterie.simulation.population import GONE, PRIVATE, Population
from coterie.simulation.scenario import Scenario

_JSON = {"Content-Type": "application/json"}


class Plain(Dialect):
    def __init__(self, population: Population, scenario: Scenario) -> None:
        super().__init__(population, scenario)
        self.page_size = scenario.page_size or self.max_page
        self.reload()

    def reload(self) -> None:
        population, scenario = self.population, self.scenario
        self._entries = [
            b'{"id":%b}' % id_ if scenario.hide_degrees else b'{"id":%b,"degree":%d}' % (id_, degree)
            for id_, degree in zip(
                map(orjson.dumps, population.ids), population.graph.degrees.tolist(), strict=True
            )
        ]
        for node, bio in enumerate(population.bios or ()):
            self._entries[node] = b'%b,"bio":%b}' % (self._entries[node][:-1], orjson.dumps(str(bio or "")))

    def answer(self, request: BaseRequest, body: bytes) -> Response:
        path, _, query = request.raw_path.partition("?")
        match path.split("/"):
            case ["", "accounts", id_, "friends"]:
                call = "friends"
            case ["", "accounts", id_]:
                call = "account"
            case _:
                return json_response({"error": "try /accounts/ID or /accounts/ID/friends"}, 404)
        self.calls[call] += 1
        population = self.population
        node = population.nodes.get(unquote(id_))
        if node is None or population.states[node] == GONE:
            deleted = node is not None and population.fates.get(node) == "deleted"
            return json_response({"error": "no such account"}, 410 if deleted else 404)
        friends = population.graph.neighbours(node)
        if call == "account":
            return json_response({"id": population.ids[node], "degree": len(friends)})
        if population.states[node] == PRIVATE:
            return json_response({"error": "private account"}, 403)
        start = int(request.query.get("cursor", 0)) if query else 0
        if start < 0:
            raise ValueError("cursor")
        end, entries = start + self.page_size, self._entries
        page = b",".join([entries[friend] for friend in friends[start:end].tolist()])
        cursor = b'"%d"' % end if end < len(friends) else b"null"
        return Response(body=b'{"friends":[%b],"next":%b}' % (page, cursor), headers=_JSON)
