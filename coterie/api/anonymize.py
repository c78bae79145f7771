"""Anonymize a graph: draw a release, check it, record it in the ledger, and publish it."""

from __future__ import annotations

import glob
import json
import logging
import shutil
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from coterie.api.files import as_graph, write_partition
from coterie.errors import CoterieError
from coterie.files.atomic import PathLike, atomic_write, refuse_overwrite
from coterie.files.writing import id_texts, output_suffix, write_table
from coterie.graph import Graph
from coterie.partition import Partition
from coterie.privacy import ANONYMIZERS, ReleasePlan, draw_release, plan_release
from coterie.privacy.certificate import describe
from coterie.privacy.checks import ReleaseFiles
from coterie.privacy.checks.verdict import verdict
from coterie.privacy.neighbourhood import NEIGHBOURHOOD_GAP, neighbourhood
from coterie.privacy.release import Release
from coterie.storage.ledger import Ledger, open_ledger, staging_folder
from coterie.storage.releases import write_release
from coterie.system import move_folder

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
    db: PathLike | None = None,
    max_epsilon: float | None = None,
    release_again: bool = False,
    **options: Any,
) -> Release:
    """An anonymized version of `graph`, checked against its guarantee.

    Args:
        method: "blocks" by default, or "private-propagation" if `epsilon` is given.
        seed: for tests only. Whoever knows it can undo the random choices.
        output: a new folder for the release. Without it the release is only returned.
        mapping: a new file for each node's released id, outside the release.
        report: where the owner's report goes. True puts it beside `output`; False leaves it out.
        around: release only this node and those within `radius` steps of it (1 by default).
        db: the database whose ledger allows and records the release.
        options: the method's own, such as `k=5` or `epsilon=1.0`.

    >>> import networkx
    >>> anonymize(networkx.karate_club_graph(), k=5)
    <Release by blocks: <Graph: 34 nodes, 78 edges>>
    """
    plan = plan_release(method, **options)
    _check_ledger_options(plan, db, max_epsilon, release_again)
    folder = None if output is None else Path(output).resolve()
    page = report_path(output, report)
    _check_owner_files(folder, mapping, page, graph, db)
    if around is None and radius is not None:
        raise CoterieError(
            "--radius is the reach of --around. Give an account with --around, or leave it out."
        )
    original = as_graph(graph) if around is None else neighbourhood(as_graph(graph), around, radius)
    _note_unused_values(original, plan)

    # The ledger opens first, because that finishes a release that a crash interrupted.
    with _ledger(db) as ledger:
        _refuse_existing(folder, mapping)
        accounts = id_texts(original.ids) if ledger else []
        if ledger:
            ledger.check(accounts, plan.epsilon, max_epsilon, release_again)
            if folder:
                ledger.discard_unrecorded(folder.parent, glob.escape(folder.name) + ".")
        release = draw_release(original, plan, seed)
        if around is not None:
            release = _with_gap(release, NEIGHBOURHOOD_GAP)
        staged = _prepare(release, original, folder, mapping, page)
        if ledger and staged and folder:
            ledger.publish(staged, folder, accounts, plan.method, plan.epsilon)
        elif ledger:
            ledger.charge(accounts, plan.method, plan.epsilon)
        elif staged and folder:
            move_folder(staged, folder)
    _note_limits(release, unrecorded=db is None and folder is not None)
    return release


def private_partition(
    graph: Any,
    method: str,
    *,
    epsilon: float | None,
    seed: int | None = None,
    db: PathLike | None = None,
    max_epsilon: float | None = None,
    output: PathLike | None = None,
    **options: Any,
) -> Partition:
    """Private communities under the graph's own ids, sorted as text: a file's order follows its edges."""
    plan = plan_release(method, epsilon=epsilon, **options)
    _check_ledger_options(plan, db, max_epsilon, False)
    certificate = None if output is None or str(output) == "-" else Path(f"{output}.certificate.json")
    if output is not None:
        output_suffix(output)  # tables only, since the other formats would hold the true edges
    original = as_graph(graph)
    accounts = id_texts(original.ids)
    with _ledger(db) as ledger, ExitStack() as files:
        for path in (output, certificate):
            refuse_overwrite(path, graph, db)
        # Opened before the charge, so that a folder that cannot be written costs no budget.
        certificate_file = files.enter_context(atomic_write(certificate)) if certificate else None
        if ledger:
            ledger.check(accounts, plan.epsilon, max_epsilon)
        release = _with_gap(
            draw_release(original, plan, seed), "Identities. Accounts appear under their own ids."
        )
        if not isinstance(release.output, Partition):
            raise CoterieError(f"{method} releases a graph, not communities. Use it with anonymize.")
        order = sorted(range(len(accounts)), key=accounts.__getitem__)
        partition = Partition(
            [original.ids[node] for node in order], release.output.labels[release.positions[order]]
        )
        if ledger:
            ledger.charge(accounts, plan.method, plan.epsilon)
        if output is not None:
            write_partition(partition, output)
        if certificate_file:
            certificate_file.write(json.dumps(describe(release), indent=2).encode() + b"\n")
    _note_limits(release, unrecorded=db is None)
    return partition


def report_path(output: PathLike | None, report: PathLike | bool) -> Path | None:
    if not isinstance(report, bool):
        return Path(report)
    return Path(f"{Path(output).resolve()}.report.html") if report and output is not None else None


@contextmanager
def _ledger(db: PathLike | None) -> Iterator[Ledger | None]:
    with ExitStack() as stack:
        yield None if db is None else stack.enter_context(open_ledger(Path(db)))


def _prepare(
    release: Release, original: Graph, folder: Path | None, mapping: PathLike | None, page: Path | None
) -> Path | None:
    """Do all that can fail before the ledger is charged, and return the staging folder, if any."""
    with ExitStack() as undo:
        staged = None
        if folder is None:
            drawn = ReleaseFiles(describe(release), release.output, release.blocks)
            verdict(drawn, original.subgraph(np.argsort(release.positions)))
        else:
            staged = staging_folder(folder)
            undo.callback(shutil.rmtree, staged, ignore_errors=True)
            write_release(release, original, staged)
        if mapping is not None:
            rows = sorted(zip(id_texts(release.accounts), release.mapping.values(), strict=True))
            write_table(mapping, ("node", "released"), rows, private=True)
            undo.callback(Path(mapping).unlink, missing_ok=True)
        if page is not None:
            from coterie.privacy.report import render_report

            with atomic_write(page, private=True) as file:
                file.write(render_report(original, release).encode())
        undo.pop_all()
    return staged


def _with_gap(release: Release, gap: str) -> Release:
    return replace(release, claim=replace(release.claim, not_protected=(gap, *release.claim.not_protected)))


def _check_ledger_options(
    plan: ReleasePlan, db: PathLike | None, max_epsilon: float | None, release_again: bool
) -> None:
    if db is None and (max_epsilon is not None or release_again):
        raise CoterieError(
            "--max-epsilon and --release-again are rules of the ledger. Name its file with --db."
        )
    if plan.epsilon is None and max_epsilon is not None:
        raise CoterieError(f"{plan.method} spends no epsilon. Leave out --max-epsilon.")
    if plan.epsilon is not None and release_again:
        raise CoterieError(f"{plan.method} is limited by --max-epsilon. Leave out --release-again.")


def _check_owner_files(
    folder: Path | None, mapping: PathLike | None, page: Path | None, *inputs: Any
) -> None:
    if mapping is not None:
        output_suffix(mapping)
    taken = {Path(given).resolve() for given in inputs if isinstance(given, str | Path)}
    for option, path in (("--mapping", mapping), ("--report", page)):
        if path is None:
            continue
        refuse_overwrite(path, *inputs)
        place = Path(path).resolve()
        if str(path) == "-" or place in taken:
            raise CoterieError(f"{option} needs a file of its own, not {path}. Choose another name.")
        if (folder and place.is_relative_to(folder)) or (place.parent / "certificate.json").exists():
            raise CoterieError(
                f"{path} would be inside a release, and shared with it. Put {option} elsewhere."
            )
        taken.add(place)


def _refuse_existing(folder: Path | None, mapping: PathLike | None) -> None:
    if folder and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise CoterieError(f"{folder} already exists, and a release is never overwritten. Name a new folder.")
    if mapping is not None and Path(mapping).exists():
        raise CoterieError(
            f"{mapping} already exists, and may be the only key to a release. Name a new file."
        )


def _note_unused_values(graph: Graph, plan: ReleasePlan) -> None:
    if graph.weights is not None:
        log.warning(
            "A release holds no edge weights. If they are probabilities, say --edge-values probability."
        )
    if graph.probabilities is not None and not ANONYMIZERS[plan.method].takes_probabilities:
        log.warning("%s takes every edge as certain; obfuscate uses their probabilities.", plan.method)


def _note_limits(release: Release, *, unrecorded: bool) -> None:
    if release.seeded and release.plan.epsilon is not None:
        log.warning("With --seed this result is NOT private: whoever guesses the seed can remove the noise.")
    elif release.seeded:
        log.warning(
            "Whoever guesses --seed can repeat the choice of ids. Leave it out of a release to share."
        )
    if unrecorded:
        log.info("No ledger was kept. With --db FILE, releases of the same people are counted and limited.")
