"""What the dialects of real services share: directed follows, and names that a service would accept."""

from __future__ import annotations

import hashlib
import re

from coterie.simulation.dialects.base import Dialect
from coterie.simulation.population import Population
from coterie.simulation.scenario import Scenario

# Personal text, so that tests can show that none of it is stored.
DISPLAY_NAME = "Simulated Person"
BIO = "A simulated biography"


class FollowDialect(Dialect):
    def __init__(self, population: Population, scenario: Scenario) -> None:
        super().__init__(population, scenario)
        self.names = [_name(id_) for id_ in population.ids]
        self.named = {name: node for node, name in enumerate(self.names)}
        self.reload()

    def reload(self) -> None:
        self.lists = {"following": self.population.following, "followers": self.population.followers}

    def bio(self, node: int) -> str:
        return BIO if self.population.bios is None else str(self.population.bios[node] or "")

    def members(self, node: int, direction: str) -> list[int]:
        members: list[int] = self.lists[direction][node].tolist()
        return members

    def count(self, node: int, direction: str) -> int:
        return self.lists[direction].counts[node]


def _name(id_: str) -> str:
    if re.fullmatch("[a-z0-9]{1,30}", id_):
        return id_
    return "x" + hashlib.blake2b(id_.encode(), digest_size=8).hexdigest()


def offset(text: str) -> int:
    if (number := int(text)) < 0:
        raise ValueError("a negative offset")
    return number
