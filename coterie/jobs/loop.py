"""Takes each waiting job from the database to the worker, and its outcome to the ledger."""

import asyncio
import json
import logging
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.jobs.messages import Blocked, Job, Outcome, Recipe
from coterie.jobs.process import WorkerLostError, WorkerProcess
from coterie.privacy import ANONYMIZERS, ReleasePlan
from coterie.progress import Progress
from coterie.storage import jobs, staging
from coterie.storage.communities import member_numbers
from coterie.storage.database import transaction
from coterie.storage.ledger import Consent, CoveredError, Ledger, Proposal, RefusedError
from coterie.storage.store import Store

log = logging.getLogger(__name__)

LOOK_EVERY = 0.2  # as often as seals are committed
CLUSTER_RETRY = 2.0
BATCH_JOBS, BATCH_MEMBERS = 64, 50_000
MOST_CRASHES = 3  # of the worker on one job, before the job is taken for the cause


class JobLoop:
    def __init__(
        self,
        store: Store,
        recipe: Recipe,
        progress: Progress,
        on_job: Callable[[str, float], None],
        *,
        job_timeout: float,
        consent: Consent,
    ) -> None:
        self._store, self._recipe, self._progress, self._on_job = store, recipe, progress, on_job
        self._worker = WorkerProcess(recipe, job_timeout)
        self._consent = consent
        self._crashes: Counter[int] = Counter()
        self._plan = _stored_form(recipe.plan) if recipe.plan else None

    async def adopt_cap(self) -> None:
        """Give the ledger this run's --max-epsilon, once: another command may change it later."""
        await self._store.call(lambda db: Ledger(db, self._store.path).adopt_cap(self._consent))
        self._consent = replace(self._consent, max_epsilon=None)

    async def recover(self) -> None:
        """Finish what a crash interrupted, and queue what this run's settings call for."""
        await self._store.call(self._tidy)
        self._warn()
        if self._plan:
            await self._store.call(lambda db: Ledger(db, self._store.path).check_complete(self._consent))
        if left := await self._store.call(jobs.requeue, self._plan, self._consent.release_again):
            log.info(
                "%d communities were released under other settings. --release-again would redo them.", left
            )

    async def prepare(self) -> None:
        """Start the worker and load its kernels, or say why no job could be done."""
        await self._worker.send([])
        try:
            blocked = await self._worker.receive()
        except WorkerLostError as error:
            self._note_restart(error)
        else:
            if isinstance(blocked, Blocked):
                raise CoterieError(blocked.reason)

    async def run(self) -> None:
        while True:
            if self._worker.died:
                await self._worker.stop()
                self._note_restart("died while idle")
            if batch := await self._store.call(self._next_jobs):
                await self._work_through(batch)
            else:
                await asyncio.sleep(LOOK_EVERY)

    async def stop(self) -> None:
        await self._worker.stop()
        await self._store.call(self._tidy)

    async def _work_through(self, batch: list[Job]) -> None:
        await self._worker.send(batch)
        try:
            while isinstance(message := await self._worker.receive(), Outcome):
                del batch[0]
                self._progress.analysis_wait = None
                await self._finish(message)
        except WorkerLostError as error:
            self._note_restart(error)
            if batch:
                self._crashes[batch[0].community] += 1
                if self._crashes[batch[0].community] >= MOST_CRASHES:
                    await self._finish(Outcome(batch[0].community, "failed", f"The worker {error}."))
            return
        if message and not message.passing:
            raise CoterieError(message.reason)
        if message:
            if self._progress.analysis_wait is None:
                log.warning("%s Jobs wait for it, and the crawl goes on.", message.reason)
            self._progress.analysis_wait = message.reason
            await asyncio.sleep(CLUSTER_RETRY)

    async def _finish(self, outcome: Outcome) -> None:
        if not await self._store.call(self._record, outcome):
            return
        self._crashes.pop(outcome.community, None)
        self._on_job(outcome.state, outcome.seconds)
        if outcome.state == "failed":
            log.warning("Analysing community %d failed: %s", outcome.community, outcome.reason)

    def _warn(self) -> None:
        if plan := self._recipe.plan:
            if self._recipe.seed is not None:
                lacking = "fail against whoever guesses it" if plan.epsilon is None else "are NOT private"
                log.warning("With --seed these releases %s. Use them for tests, and share none.", lacking)
            if plan.no_ties_warning:
                log.warning("%s", plan.no_ties_warning)

    def _note_restart(self, how: object) -> None:
        self._progress.worker_restarts += 1
        log.warning("The analysis worker %s. Another takes its place.", how)

    def _next_jobs(self, db: Database) -> list[Job]:
        # After a crash, one at a time: then the next one shows which job is the cause.
        communities = jobs.waiting(db, 1 if self._crashes else BATCH_JOBS, BATCH_MEMBERS)
        return [self._checked(db, Job(community, self._plan is not None)) for community in communities]

    def _checked(self, db: Database, job: Job) -> Job:
        """Ask the ledger before the data is touched."""
        try:
            if job.release:
                Ledger(db, self._store.path).check(self._proposal(db, job.community), self._consent)
        except CoveredError:
            return replace(job, release=False)
        except RefusedError as refusal:
            return replace(job, release=False, refusal=str(refusal))
        return job

    def _proposal(self, db: Database, community: int) -> Proposal:
        plan, seeded = self._recipe.plan, self._recipe.seed is not None
        assert plan
        return Proposal(
            jobs.member_ids(db, community), plan.method, plan.epsilon, seeded, community, unattended=True
        )

    def _record(self, db: Database, outcome: Outcome) -> bool:
        """False if a member was forgotten or released meanwhile, in which case the job is done again."""
        community, draft = outcome.community, outcome.draft

        def close() -> None:
            if outcome.measures:
                jobs.write_analysis(db, community, outcome.measures, outcome.inner_members)
            state, reason = outcome.state, outcome.reason
            if not self._consent.release_again and jobs.is_released(db, community):
                state, reason = "released", None  # by the owner, while its job waited
            jobs.close_job(db, community, state, None if outcome.refused else self._plan, reason)

        if outcome.size in (None, len(member_numbers(db, community))):
            with suppress(RefusedError):
                if draft:
                    Ledger(db, self._store.path).record(
                        self._proposal(db, community), self._consent, draft, close
                    )
                else:
                    with transaction(db):
                        close()
                return True
        if draft:
            draft.discard()
        return False

    def _tidy(self, db: Database) -> None:
        """Publish the drafts that are in the ledger, and throw away the others with their reports."""
        for name in staging.discard_unrecorded(
            db, self._store.path, self._recipe.out, f"{self._recipe.prefix}*"
        ):
            for report in self._recipe.reports.glob(f"community-*-{name}.html"):
                report.unlink()


def _stored_form(plan: ReleasePlan) -> str:
    """The plan as the table `jobs` holds it, where it must equal the same plan of an older Coterie."""
    unnamed = ANONYMIZERS[plan.method].unnamed.items()
    named = {name: value for name, value in plan.options.items() if (name, value) not in unnamed}
    return json.dumps({"method": plan.method, "epsilon": plan.epsilon, **named})
