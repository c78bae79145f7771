"""Anonymize a graph, or find its communities privately."""

from __future__ import annotations

import json
import logging
from collections.abc import Hashable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from coterie.api.files import as_graph, write_partition
from coterie.api.publishing import Outputs, Subject, ledger_file, publish
from coterie.api.selection import Attributes, Members, among, member_list, with_releasable
from coterie.errors import CoterieError
from coterie.files.atomic import PathLike, atomic_write, refuse_overwrite
from coterie.files.writing import id_texts, output_suffix
from coterie.graph import Graph
from coterie.options import as_path
from coterie.partition import Partition
from coterie.privacy import ANONYMIZERS, ReleasePlan, plan_release
from coterie.privacy.certificate import describe
from coterie.privacy.differential import PRIVATE_DETECTORS
from coterie.privacy.neighbourhood import NEIGHBOURHOOD_GAP, neighbourhood
from coterie.privacy.release import Release
from coterie.storage.ledger import Consent

_NO_LEDGER = "No ledger was kept. With --db FILE, releases of the same people are counted and limited."

log = logging.getLogger(__name__)


def anonymize(
    graph: Any,
    method: str | None = None,
    seed: int | None = None,
    *,
    output: PathLike | None = None,
    mapping: PathLike | None = None,
    report: PathLike | bool = True,
    around: Hashable | None = None,
    radius: int | None = None,
    members: Members | None = None,
    attributes: Attributes | None = None,
    db: PathLike | None = None,
    max_epsilon: float | None = None,
    release_again: bool = False,
    withdraw: bool = False,
    **options: Any,
) -> Release:
    """An anonymized version of `graph`, checked against its guarantee.

    Args:
        graph: a file, a `Graph`, a networkx or igraph graph, a SciPy sparse matrix, a DataFrame or a list of pairs.
        method: "blocks" by default, or "private-blocks" if `epsilon` is given.
        seed: for tests only. Whoever knows it can undo the random choices.
        output: a new folder for the release. Without it the release is only returned.
        mapping: a new file for each node's released id, outside the release.
        report: where the owner's report goes. True puts it beside `output`; False leaves it out.
        around: release only this node and those within `radius` steps of it (1 by default).
        members: release exactly these ids, given as a list or a file. If the list is public, a differentially
            private guarantee holds outright.
        attributes: what to release of each person: a table with a `node` column, names of the graph's own node
            attributes, or `{name: {node: value}}`.
        db: the database whose ledger allows and records the release.
        max_epsilon: the ledger's cap on each account's epsilon, from now on.
        release_again: accept that some of these people are in an earlier release.
        withdraw: your word that the earlier releases of these people were never shared. They are deleted, but
            their epsilon stays spent.
        options: the method's own, such as `k=5` or `epsilon=1.0`.

    Returns:
        The `Release`. Its `output` is for sharing. Its `mapping` is not, and nothing may be joined through it.

    Raises:
        CoterieError: if an argument is wrong, the guarantee cannot be met, or the ledger refuses.

    >>> import networkx
    >>> anonymize(networkx.karate_club_graph(), k=5)
    <Release by blocks: <Graph: 34 nodes, 78 edges>>
    """
    plan = plan_release(method, **options)
    consent = Consent(max_epsilon, release_again, withdraw)
    file = ledger_file(db, plan, consent)
    tables = attributes if isinstance(attributes, list | tuple) else [attributes]
    outputs = Outputs.of(output, mapping, report, graph, db, members, *tables)
    _check_neighbourhood(plan, around, radius, members)
    subject = _subject(as_graph(graph), members)
    if around is not None:
        subject = Subject(neighbourhood(subject.graph, around, radius), "graph", NEIGHBOURHOOD_GAP)
    _note_unused_values(subject.graph, plan)
    subject = replace(subject, graph=with_releasable(subject.graph, attributes, plan))
    release = publish(subject, plan, seed, outputs, file, consent)
    if outputs.folder and not file:
        log.info(_NO_LEDGER)
    return release


def private_partition(
    graph: Any,
    method: str,
    *,
    epsilon: float | None,
    seed: int | None = None,
    members: Members | None = None,
    db: PathLike | None = None,
    max_epsilon: float | None = None,
    release_again: bool = False,
    output: PathLike | None = None,
    **options: Any,
) -> Partition:
    """Private communities under the graph's own ids, sorted as text: a file's order follows its edges."""
    plan = plan_release(method, epsilon=epsilon, **options)
    consent = Consent(max_epsilon, release_again)
    file = ledger_file(db, plan, consent)
    if method not in PRIVATE_DETECTORS:
        raise CoterieError(f"{method} releases a graph, not communities. Use it with anonymize.")
    output = None if output is None else as_path(output, "--output")
    certificate_path = None if output is None or str(output) == "-" else Path(f"{output}.certificate.json")
    if output is not None:
        output_suffix(output)  # tables only, since the other formats would hold the true edges
    for path in (output, certificate_path):
        refuse_overwrite(path, graph, members, file and file.path)
        if file:
            file.refuse_overwrite(path)
    subject = _subject(replace(as_graph(graph), attributes={}), members)
    subject = replace(subject, gap="Identities. Accounts appear under their own ids.")
    accounts = id_texts(subject.graph.ids)
    with ExitStack() as files:
        # Opened before the charge, so that a folder that cannot be written costs no budget.
        certificate_file = files.enter_context(atomic_write(certificate_path)) if certificate_path else None
        release = publish(subject, plan, seed, Outputs(None, None, None), file, consent)
        assert release.partition
        order = sorted(range(len(accounts)), key=accounts.__getitem__)
        labels = release.partition.labels[release.positions[order]]
        partition = Partition([subject.graph.ids[node] for node in order], labels)
        if output is not None:
            write_partition(partition, output)
        certificate = describe(release)
        if certificate_file:
            certificate_file.write(json.dumps(certificate, indent=2).encode() + b"\n")
    log.info("%s", certificate["guarantee"])
    if not file:
        log.info(_NO_LEDGER)
    return partition


def _subject(graph: Graph, members: Members | None) -> Subject:
    return (
        Subject(graph, "graph") if members is None else Subject(among(graph, member_list(members)), "public")
    )


def _check_neighbourhood(
    plan: ReleasePlan, around: Hashable | None, radius: int | None, members: Members | None
) -> None:
    if not isinstance(around, Hashable):
        raise CoterieError(f"--around takes one account, not {around!r}.")
    if around is None and radius is not None:
        raise CoterieError(
            "--radius is the reach of --around. Give an account with --around, or leave it out."
        )
    if around is not None and plan.epsilon is not None:
        raise CoterieError(
            "--around chooses people by their ties, so the release's size would tell the account's exact degree, "
            "whatever --epsilon is. Give a public list with --members instead."
        )
    if around is not None and members is not None:
        raise CoterieError("--around and --members each choose who is released. Give one.")


def _note_unused_values(graph: Graph, plan: ReleasePlan) -> None:
    if graph.weights is not None:
        log.warning(
            "A release holds no edge weights. If they are probabilities, say --edge-values probability."
        )
    if graph.probabilities is not None and not ANONYMIZERS[plan.method].takes_probabilities:
        log.warning("%s takes every edge as certain; obfuscate uses their probabilities.", plan.method)
