"""What `show` says of an account and a community."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlite_utils import Database

from coterie.crawler.sources import profile_url
from coterie.errors import CoterieError
from coterie.extras import require
from coterie.graph import Graph, Ints
from coterie.seal import share_found
from coterie.storage import communities, lineage
from coterie.storage.communities import UNSEALED, SealRow
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.database import get_meta
from coterie.storage.past import Moment
from coterie.understanding import search
from coterie.understanding.findings import Circle, Findings, Neighbour, Overview, Summary
from coterie.understanding.labels import Labeller
from coterie.understanding.links import links_from
from coterie.understanding.markup import section_html
from coterie.understanding.members import Members, read_members
from coterie.understanding.wording import sections

LISTED = 10  # of the central members, the brokers and the neighbours
NAMED = 3  # in each circle, and at each end of a link


@dataclass(frozen=True, eq=False, repr=False)
class Portrait(Findings):
    """What `coterie.show` gives: an `account` and its `levels`, and one `community` with its `central` members,
    `circles`, `brokers` and `neighbours`. It draws itself in a notebook.
    """

    members: Members | None = None

    def to_graph(self) -> Graph:
        """The members and their ties, with handles as labels and their figures as attributes."""
        return self._sealed().graph()

    def to_pandas(self) -> Any:
        """A row for each member, as in `export members`."""
        return require("pandas").DataFrame(self._sealed().table())

    def _sealed(self) -> Members:
        if self.members is None:
            raise CoterieError("This account is in no sealed community, so there are no members to give.")
        return self.members

    def __repr__(self) -> str:
        if self.community is None:
            return "<Portrait: an account in no sealed community>"
        return f"<Portrait: community {self.community['id']}, {self.community['size']:,} members>"

    def _repr_html_(self) -> str:
        from coterie.understanding.sketch import sketch_graph

        picture = sketch_graph(self.members.graph(), self.members.circles) if self.members else ""
        return picture + "".join(map(section_html, sections(self, LISTED)))


def portray(file: CrawlFile, typed: str | None, community: int | None, at: Moment | None = None) -> Portrait:
    """Without a `community`, the account's smallest. With neither, the first start account that has one."""
    with file.reading(at) as db:
        labeller = Labeller(db)
        number = _first_start(db) if typed is None and community is None else _find(db, typed)
        if number is None:
            assert community is not None
            seals = [communities.seal(db, community), *communities.seals_around(db, community)]
        else:
            seals = communities.seals_holding(db, number)
        levels = [_summary(seal, labeller.of_community(db, seal["id"])) for seal in seals]
        account = None if number is None else _account(db, number)
        if community is None and not seals:
            own_ties = communities.leaving_ties(db, np.array([number]))
            return Portrait(account, levels, neighbours=_neighbours(db, labeller, UNSEALED, *own_ties))
        members = read_members(db, seals[0]["id"] if community is None else community, labeller)
        near, far = communities.leaving_ties(db, members.numbers)
        neighbours = _neighbours(db, labeller, members.seal["id"], near, far)
        unsealed = int(np.count_nonzero(communities.homes(db, far) == UNSEALED))
        parts = [part["id"] for part in communities.parts_of(db, members.seal["id"])]
        history = lineage.history(db, members.seal["id"])

    if account and number in members.numbers:
        place = int(np.searchsorted(members.numbers, number or 0))
        account = members.row(place) | {"rank": members.ranking.tolist().index(place) + 1}
    whole = Overview(
        **_summary(members.seal, members.words or []),
        ties=members.ties.edge_count,
        ties_outside=len(near),
        ties_to_unsealed=unsealed,
        parts=parts,
        betweenness_sampled=members.centralities.sampled,
    )
    central = [members.row(place) for place in members.ranking[:LISTED].tolist()]
    return Portrait(
        account, levels, whole, central, _circles(members), _brokers(members), neighbours, history, members
    )


def _find(db: Database, typed: str | None) -> int | None:
    number = None if typed is None else search.find_number(db, typed)
    if typed is None or number is not None:
        return number
    similar = " or ".join(map(repr, search.similar_handles(db, typed)[:NAMED]))
    mend = f"Did you mean {similar}?" if similar else "Give its id, handle or profile's URL."
    raise CoterieError(f"This crawl holds no account {typed!r}. {mend}")


def _first_start(db: Database) -> int:
    if not (starts := communities.start_numbers(db)):
        raise CoterieError("This crawl has no start account. Name an account, or give --community.")
    return next((start for start in starts if communities.seals_holding(db, start)), starts[0])


def _account(db: Database, number: int) -> dict[str, Any]:
    columns = communities.account_columns(db, np.array([number]))
    (node,), (handle,), (state,) = columns["node"], columns["handle"], columns["state"]
    url = profile_url(get_meta(db, "source") or "", node, handle)
    return {"node": node, "handle": handle, "url": url, "state": state}


def _summary(seal: SealRow, words: list[str]) -> Summary:
    found = None if seal["missing"] is None else share_found(seal["size"], seal["missing"])
    return Summary(**seal, found=found, inside_share=1 - seal["conductance"], words=words)


def _circles(members: Members) -> list[Circle]:
    """The largest first."""
    ranked = members.circles[members.ranking]
    circles, sizes = np.unique(ranked[ranked >= 0], return_counts=True)
    return [
        Circle(
            id=circle,
            size=size,
            words=members.circle_words.get(circle, []),
            central=[members.row(place) for place in members.ranking[ranked == circle][:NAMED].tolist()],
        )
        for circle, size in sorted(
            zip(circles.tolist(), sizes.tolist(), strict=True), key=lambda pair: -pair[1]
        )
    ]


def _brokers(members: Members) -> list[dict[str, Any]]:
    """Each with the `circles` in which it has friends, those with most first."""
    betweenness, brokers = members.centralities.betweenness, []
    for place in np.argsort(-betweenness, kind="stable")[:LISTED].tolist():
        if betweenness[place] > 0:
            around = members.circles[members.ties.neighbours(place)]
            circles, ties = np.unique(around[around >= 0], return_counts=True)
            brokers.append(
                members.row(place) | {"circles": circles[np.argsort(-ties, kind="stable")].tolist()}
            )
    return brokers


def _neighbours(db: Database, labeller: Labeller, community: int, near: Ints, far: Ints) -> list[Neighbour]:
    return [
        Neighbour(
            id=there.community,
            size=communities.seal(db, there.community)["size"],
            words=labeller.of_community(db, there.community),
            ties=ties,
            carriers=here.carriers[:NAMED],
            their_carriers=there.carriers[:NAMED],
        )
        for ties, here, there in links_from(db, community, near, far)[:LISTED]
    ]
