"""A graph in memory, crawled as if it were a network."""

from __future__ import annotations

from coterie.crawler.sources.base import (
    Account,
    Page,
    ProfileText,
    Source,
    UnreadableError,
    UnusableStartError,
    profile_text,
)
from coterie.graph import BIO, LABEL, Graph


class GraphSource(Source):
    omits_gone = True
    concurrency = 1  # there is nothing to wait for, and the order is then reproducible

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._accounts = [
            Account(str(id_), degree) for id_, degree in zip(graph.ids, graph.degrees.tolist(), strict=True)
        ]
        self._nodes = {account.id: node for node, account in enumerate(self._accounts)}

    @property
    def name(self) -> str:
        return "file"

    async def resolve(self, typed: str) -> Account:
        if typed not in self._nodes:
            examples = ", ".join(repr(account.id) for account in self._accounts[:3])
            raise UnusableStartError(
                f"The graph has no account {typed!r}. Give --start one of its ids, such as {examples}."
            )
        return self._accounts[self._nodes[typed]]

    async def friends(self, account: Account, cursor: str | None) -> Page:
        if account.id not in self._nodes:
            raise UnreadableError("gone", "not in the graph")
        accounts, friends = self._accounts, self.graph.neighbours(self._nodes[account.id]).tolist()
        profiles = self._profiles(friends) if self.keep_profiles else {}
        return Page([accounts[node] for node in friends], profiles=profiles)

    def _profiles(self, nodes: list[int]) -> dict[str, ProfileText]:
        """A node's label serves as its display name."""
        names, bios = (self.graph.attributes.get(name) for name in (LABEL, BIO))
        return {
            self._accounts[node].id: profile_text(names and names[node], bios and bios[node])
            for node in nodes
        }
