"""What the simulated server asks of a dialect."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import orjson
from aiohttp.web import BaseRequest, Response

from coterie.simulation.population import Population
from coterie.simulation.scenario import Scenario


class Allowance(NamedTuple):
    limit: int
    remaining: int  # below 0 once requests are refused
    reset: int  # epoch seconds

    @property
    def retry_after(self) -> dict[str, str]:
        return {"Retry-After": str(max(math.ceil(self.reset - time.time()), 0))}

    def headers(self, prefix: str) -> dict[str, str]:
        return {
            f"{prefix}Limit": str(self.limit),
            f"{prefix}Remaining": str(max(self.remaining, 0)),
            f"{prefix}Reset": str(self.reset),
        }


class Dialect(ABC):
    max_page = 100

    def __init__(self, population: Population, scenario: Scenario) -> None:
        self.population, self.scenario = population, scenario
        self.page_size = min(scenario.page_size or self.max_page, self.max_page)
        self.calls: Counter[str] = Counter()

    @abstractmethod
    def answer(self, request: BaseRequest, body: bytes) -> Response:
        """A `ValueError`, `KeyError` or `TypeError` becomes HTTP 400."""

    def reload(self) -> None:  # noqa: B027
        """The follows have changed."""

    def account_id(self, node: int) -> str:
        """The stable id under which a crawl stores a node."""
        return self.population.ids[node]

    def handle(self, node: int) -> str:
        """What a user would give to `--start`."""
        return self.population.ids[node]

    def limits(self, request: BaseRequest) -> Mapping[str, int]:
        """The counters that a request is charged to, each with its length in windows."""
        return {"": 1}

    def announce(self, request: BaseRequest, allowance: Allowance) -> dict[str, str]:
        return allowance.headers("RateLimit-")

    def refuse(self, request: BaseRequest, allowance: Allowance) -> Response:
        return json_response({"error": "too many requests"}, 429, allowance.retry_after)


def json_response(document: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(
        body=orjson.dumps(document), status=status, headers=headers, content_type="application/json"
    )
