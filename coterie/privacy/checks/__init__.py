"""The checker. It sees a release as read back from its files, and shares no code with the anonymizers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from coterie.errors import CoterieError
from coterie.graph import Graph, Ints
from coterie.partition import Partition
from coterie.privacy import ANONYMIZERS


class CheckFailed(CoterieError):
    """The files do not keep the certificate's promise."""


@dataclass(frozen=True, eq=False)
class ReleaseFiles:
    """A release as its recipient sees it."""

    certificate: dict[str, Any]
    output: Graph | Partition
    blocks: Ints | None = None

    @property
    def graph(self) -> Graph:
        if not isinstance(self.output, Graph):
            raise CheckFailed("it holds a partition where a graph is expected")
        return self.output

    @property
    def parameters(self) -> dict[str, Any]:
        method = ANONYMIZERS.get(self.certificate.get("method", ""))
        return {**(method.unnamed if method else {}), **self.certificate["parameters"]}


def confirm(condition: object, otherwise: str) -> None:
    if not condition:
        raise CheckFailed(otherwise)
