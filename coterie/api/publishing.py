"""What `anonymize` and `release` share: ask the ledger, draw, check, record and publish."""

from __future__ import annotations

import logging
import shutil
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from coterie.errors import CoterieError
from coterie.files.atomic import PathLike, atomic_write, refuse_overwrite
from coterie.files.writing import id_texts, output_suffix, write_table
from coterie.graph import Graph
from coterie.options import as_path
from coterie.privacy import Membership, ReleasePlan
from coterie.privacy.audit import flags_of
from coterie.privacy.certificate import as_files
from coterie.privacy.checks.verdict import verdict
from coterie.privacy.release import Release, draw_release
from coterie.privacy.report import render_report
from coterie.storage import ledger_access
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.ledger import Consent, Proposal, RefusedError
from coterie.storage.releases import write_release
from coterie.storage.staging import Draft, refuse_existing, staging_folder
from coterie.system import move_folder

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outputs:
    """Where a release and the owner's files go."""

    folder: Path | None
    mapping: Path | None
    report: Path | None

    @classmethod
    def of(
        cls, output: PathLike | None, mapping: PathLike | None, report: PathLike | bool, *inputs: Any
    ) -> Outputs:
        """Refuses places that would replace one of `inputs`, or put an owner's file in a release."""
        folder = None if output is None else as_path(output, "--output").resolve()
        beside = Path(f"{folder}.report.html") if report and folder else None
        outputs = cls(
            folder,
            None if mapping is None else as_path(mapping, "--mapping"),
            beside if isinstance(report, bool) else as_path(report, "--report"),
        )
        outputs._check([as_path(given) for given in inputs if isinstance(given, str | Path)])
        return outputs

    def refuse_existing(self) -> None:
        if self.folder:
            refuse_existing(self.folder)
        if self.mapping and self.mapping.exists():
            raise CoterieError(
                f"{self.mapping} already exists, and may be the only key to a release. Name a new file."
            )

    def _check(self, inputs: list[Path]) -> None:
        if self.mapping:
            output_suffix(self.mapping)
        taken = {given.resolve() for given in inputs}
        for option, path in (("--mapping", self.mapping), ("--report", self.report)):
            if path is None:
                continue
            refuse_overwrite(path, *inputs)
            place = path.resolve()
            if str(path) == "-" or place in taken:
                raise CoterieError(f"{option} needs a file of its own, not {path}. Choose another name.")
            inside = self.folder and place.is_relative_to(self.folder)
            if inside or (place.parent / "certificate.json").exists():
                raise CoterieError(
                    f"{path} would be inside a release, and shared with it. Put {option} elsewhere."
                )
            taken.add(place)


@dataclass(frozen=True)
class Subject:
    """What is to be released. All of the graph's attributes are."""

    graph: Graph
    membership: Membership
    gap: str | None = None  # what this choice of people leaves unprotected
    community: int | None = None
    in_crawl: bool = False  # then the ledger keeps each account's released number, for the audit


def ledger_file(db: PathLike | None, plan: ReleasePlan, consent: Consent) -> CrawlFile | None:
    if db is None and consent != Consent():
        raise CoterieError(
            "--max-epsilon, --release-again and --withdraw are rules of the ledger. Name its file with --db."
        )
    if plan.epsilon is None and consent.max_epsilon is not None:
        raise CoterieError(f"{plan.method} spends no epsilon. Leave out --max-epsilon.")
    return None if db is None else CrawlFile(db)


def publish(
    subject: Subject,
    plan: ReleasePlan,
    seed: int | None,
    outputs: Outputs,
    file: CrawlFile | None,
    consent: Consent,
) -> Release:
    """The release is returned only once it is checked, and in the ledger of `file` if there is one."""
    graph = subject.graph
    proposal = Proposal(
        id_texts(graph.ids) if file else [], plan.method, plan.epsilon, seed is not None, subject.community
    )
    if file:
        ledger_access.recover(file, consent, outputs.folder)
    outputs.refuse_existing()
    if file:
        ledger_access.check(file, proposal, consent)
    release = draw_release(graph, plan, seed, subject.membership, list(graph.attributes))
    gaps = [*filter(None, [subject.gap]), *release.claim.not_protected]
    release = replace(release, claim=replace(release.claim, not_protected=gaps))
    release = replace(release, flags=flags_of(release.aligned(graph), as_files(release)))

    staged = _prepare(release, graph, outputs)
    if file:
        nodes = release.positions.tolist() if subject.in_crawl else []
        draft = Draft(
            staged, outputs.folder, outputs.report and outputs.report.resolve(), [*release.flags], nodes
        )
        release = _record(release, file, proposal, consent, draft, outputs.mapping)
    elif staged and outputs.folder:
        move_folder(staged, outputs.folder)
    _warn(release, outputs)
    return release


def _prepare(release: Release, original: Graph, outputs: Outputs) -> Path | None:
    """Do all that can fail before the ledger is charged, and return the staging folder, if any."""
    with ExitStack() as undo:
        staged = None
        if outputs.folder is None:
            verdict(as_files(release), release.aligned(original))
        else:
            staged = staging_folder(outputs.folder)
            undo.callback(shutil.rmtree, staged, ignore_errors=True)
            write_release(release, original, staged)
        if outputs.mapping:
            rows = sorted(zip(id_texts(release.accounts), release.mapping.values(), strict=True))
            write_table(outputs.mapping, ("node", "released"), rows, private=True)
            undo.callback(outputs.mapping.unlink, missing_ok=True)
        if outputs.report:
            with atomic_write(outputs.report, private=True) as file:
                file.write(render_report(original, release).encode())
        undo.pop_all()
    return staged


def _record(
    release: Release,
    file: CrawlFile,
    proposal: Proposal,
    consent: Consent,
    draft: Draft,
    mapping: Path | None,
) -> Release:
    try:
        earlier = [other.name for other in ledger_access.record(file, proposal, consent, draft)]
    except RefusedError:  # somebody was released or forgotten during the draw
        draft.discard()
        if mapping:
            mapping.unlink()
        raise
    for name in earlier:
        log.info("Withdrew %s." if consent.withdraw else "Some of these people are also in %s.", name)
    return replace(release, withdrawn=earlier if consent.withdraw else [])


def _warn(release: Release, outputs: Outputs) -> None:
    for words in release.flags.values():
        log.warning("This release %s.", words)
    if release.seeded and release.plan.epsilon is None:
        log.warning(
            "Whoever guesses --seed can repeat the choice of ids. Leave it out of a release to share."
        )
    if outputs.mapping:
        log.warning(
            "Keep %s secret, and join nothing to the release through it: a country or a gender can single people "
            "out. --attributes releases such columns safely.",
            outputs.mapping,
        )
    elif outputs.folder and release.plan.no_ties_warning:
        log.warning("%s", release.plan.no_ties_warning)
