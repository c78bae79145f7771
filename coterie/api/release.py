"""`coterie.release`: anonymize chosen parts of a crawl."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from coterie.api.publishing import Outputs, Subject, ledger_file, publish
from coterie.api.selection import Attributes, Members, member_list, with_releasable
from coterie.errors import CoterieError
from coterie.files.atomic import PathLike
from coterie.options import Option
from coterie.privacy import Membership, plan_release
from coterie.privacy.release import Release
from coterie.storage import subgraphs
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.ledger import Consent

COMMUNITY = Option(int, minimum=0)


def release(
    db: PathLike,
    community: int | Iterable[int] = (),
    *,
    all: bool = False,
    members: Members | None = None,
    method: str | None = None,
    output: PathLike | None = None,
    mapping: PathLike | None = None,
    report: PathLike | bool = True,
    attributes: Attributes | None = None,
    withdraw: bool = False,
    release_again: bool = False,
    max_epsilon: float | None = None,
    seed: int | None = None,
    **options: Any,
) -> Release:
    """One release of a crawl's chosen people and all the ties among them. The daemon may be running or not.

    Args:
        db: the crawl's database, whose ledger allows and records the release.
        community: the id of a sealed community of any level, or several ids.
        all: release every account that has been fetched.
        members: release exactly these fetched accounts, given as a list or a file. If the list is public, a
            differentially private guarantee holds outright.
        withdraw: your word that the earlier releases of these people were never shared. They are deleted, but
            their epsilon stays spent.
        options: these are as in `anonymize`, and so are `method`, `output`, `mapping`, `report`, `attributes`,
            `release_again`, `max_epsilon` and `seed`.

    Returns:
        The `Release`. Its `withdrawn` names what was deleted.

    Raises:
        CoterieError: if an argument is wrong, or the ledger refuses. Then it names the earlier releases.

    >>> import networkx
    >>> _ = coterie.run(networkx.karate_club_graph(), db="club.db", start="0", release="none")
    >>> coterie.release("club.db", all=True, k=5, output="whole-club")
    <Release by blocks: <Graph: 34 nodes, 78 edges>>
    """
    plan = plan_release(method, **options)
    consent = Consent(max_epsilon, release_again, withdraw)
    ledger_file(db, plan, consent)
    file = CrawlFile(db)
    several = community if isinstance(community, Iterable) and not isinstance(community, str) else [community]
    communities = sorted({COMMUNITY.validated("community", id_) for id_ in several})
    if bool(communities) + bool(all) + (members is not None) != 1:
        raise CoterieError("Say who is released with one of --community, --all and --members.")
    tables = attributes if isinstance(attributes, list | tuple) else [attributes]
    outputs = Outputs.of(output, mapping, report, db, members, *tables)
    file.refuse_overwrite(outputs.mapping, outputs.report)

    listed = None if members is None else list(map(str, member_list(members)))
    with file.reading() as database:
        if listed is not None:
            accounts = subgraphs.listed_accounts(database, listed)
        else:
            accounts = (
                subgraphs.fetched_accounts(database) if all else subgraphs.members(database, communities)
            )
        graph = subgraphs.graph_among(database, accounts)
    membership: Membership = "crawl" if listed is None else "public"
    only = communities[0] if len(communities) == 1 else None
    subject = Subject(with_releasable(graph, attributes, plan), membership, community=only, in_crawl=True)
    return publish(subject, plan, seed, outputs, file, consent)
