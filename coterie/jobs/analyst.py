"""Doing jobs, in the worker process: read a community, analyse it, and write its draft and report."""

import itertools
import secrets
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from coterie.analysis.detection.leiden import leiden_many
from coterie.analysis.kernels.device import require_device
from coterie.errors import CoterieError
from coterie.files.atomic import atomic_write
from coterie.graph import Graph
from coterie.jobs.cluster import Cluster, ClusterAwayError
from coterie.jobs.community import Analysis, analyse_community
from coterie.jobs.messages import Job, Outcome, Recipe
from coterie.privacy.audit import flags_of
from coterie.privacy.certificate import as_files
from coterie.privacy.checks import CheckFailed
from coterie.privacy.release import Release
from coterie.privacy.report import render_report
from coterie.storage.crawl_file import CrawlFile
from coterie.storage.jobs import community_graph
from coterie.storage.releases import write_release
from coterie.storage.staging import Draft, staging_folder
from coterie.system import create_private_folder

_BATCHED_EDGES = 100_000  # a community with more fills a GPU by itself


class Analyst:
    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._cluster = Cluster(recipe.scheduler) if recipe.scheduler else None

    def prepare(self) -> None:
        """Find out now what would fail every job, and load the kernels by analysing a ring of cliques."""
        recipe = self._recipe
        if self._cluster:
            self._cluster.connect()
            return
        require_device(recipe.device)
        ties = [
            (first + a, first + b)
            for first in range(0, 30, 5)
            for a, b in itertools.combinations(range(6), 2)
        ]
        sources, targets = np.array(ties).T % 30
        graph = Graph.from_edges(sources, targets, range(30))
        release = analyse_community(graph, recipe.detect, recipe.device, recipe.plan, None).release
        if release:
            render_report(graph, release)

    def do(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        """An outcome for each job, in order. A `CoterieError` means that none can be done."""
        if not jobs:
            return
        with CrawlFile(self._recipe.db).reading() as db:
            members, graphs = zip(*(community_graph(db, job.community) for job in jobs), strict=True)
        for job, accounts, graph, result in zip(
            jobs, members, graphs, self._begin(jobs, graphs), strict=True
        ):
            began = time.perf_counter()
            try:
                findings = result()
                draft, withheld = None, job.refusal or findings.withheld
                if findings.release:
                    draft = self._draft(job, graph, findings.release)
            except (ClusterAwayError, _UnwritableError):
                raise
            except Exception as error:  # recorded, so that one community cannot stop the crawl
                reason = str(error) if isinstance(error, CoterieError) else f"{type(error).__name__}: {error}"
                yield Outcome(job.community, "failed", reason, time.perf_counter() - began)
                continue
            nodes, labels = findings.inner.memberships()
            yield Outcome(
                job.community,
                "released" if draft else "withheld" if withheld else "analysed",
                withheld,
                time.perf_counter() - began,
                len(accounts),
                findings.measures,
                list(zip(accounts[nodes].tolist(), labels.tolist(), strict=True)),
                draft,
                refused=job.refusal is not None,
            )

    def _begin(self, jobs: Sequence[Job], graphs: Sequence[Graph]) -> list[Callable[[], Analysis]]:
        recipe = self._recipe
        calls = [
            partial(
                analyse_community,
                graph,
                recipe.detect,
                recipe.device,
                recipe.plan if job.release else None,
                None if recipe.seed is None else (recipe.seed << 32) + job.community,
            )
            for job, graph in zip(jobs, graphs, strict=True)
        ]
        if self._cluster:
            return [self._cluster.submit(call) for call in calls]
        small = [index for index, graph in enumerate(graphs) if graph.edge_count <= _BATCHED_EDGES]
        # A seeded result must not depend on which communities happened to wait together.
        if recipe.detect == "leiden" and recipe.seed is None and len(small) > 1:
            found = leiden_many(
                [graphs[index] for index in small], np.random.default_rng(), device=recipe.device
            )
            for index, inner in zip(small, found, strict=True):
                calls[index] = partial(calls[index], inner)
        return list(calls)

    def _draft(self, job: Job, graph: Graph, release: Release) -> Draft:
        # The folder's name is random, because a community's number tells where it came in the crawl.
        destination = self._recipe.out / f"{self._recipe.prefix}{secrets.token_hex(6)}"
        report = self._recipe.reports / f"community-{job.community}-{destination.name}.html"
        page = render_report(graph, release).encode()
        staged = None
        try:
            staged = staging_folder(destination)
            write_release(release, graph, staged)
            create_private_folder(report.parent)
            with atomic_write(report, private=True) as file:
                file.write(page)
        except (OSError, CoterieError) as error:
            if staged:
                shutil.rmtree(staged, ignore_errors=True)
            if isinstance(error, CheckFailed):
                raise
            raise _UnwritableError(
                f"Cannot write a release ({error}). Check the free space and permissions of {self._recipe.out} "
                f"and {report.parent}, then run the command again. What was stored is intact."
            ) from error
        flags = flags_of(release.aligned(graph), as_files(release))
        return Draft(staged, destination, report, list(flags), release.positions.tolist())


class _UnwritableError(CoterieError):
    """The disk refuses, so the job must wait rather than fail."""
