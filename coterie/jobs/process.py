"""The daemon's handle on its worker process, and the watchdog over it.

It is started with `-m`, not `multiprocessing`, so a user's script needs no `__main__` guard.
"""

import asyncio
import os
import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress

from coterie.jobs.messages import HEADER_BYTES, Blocked, Job, Outcome, Recipe, framed
from coterie.system import APART, cpu_seconds

LOOK_EVERY = 1.0
STUCK_AFTER = 20.0  # seconds with work in hand and next to no CPU time spent
# Idle threads must sleep rather than spin: the crawl needs the cores too.
_SHARING_CORES = {"OMP_WAIT_POLICY": "passive", "OPENBLAS_NUM_THREADS": "1"}


class WorkerLostError(Exception):
    """The worker died or was stuck, and is gone."""


class WorkerProcess:
    def __init__(self, recipe: Recipe, job_timeout: float) -> None:
        self._recipe, self._job_timeout = recipe, job_timeout
        self._process: asyncio.subprocess.Process | None = None

    @property
    def died(self) -> bool:
        return self._process is not None and self._process.returncode is not None

    async def send(self, jobs: Sequence[Job]) -> None:
        """Hand over jobs, starting the worker if need be. With no jobs it only gets ready."""
        message = framed(list(jobs))
        if self._process is None:
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "coterie.jobs.worker", str(os.getpid())),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                env=_SHARING_CORES | os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                **APART,  # Ctrl-C is for the daemon
            )
            message = framed(self._recipe) + message
        assert self._process.stdin
        if not self._process.stdin.is_closing():  # if it is dead, `receive` finds out
            self._process.stdin.write(message)

    async def receive(self) -> Outcome | Blocked | None:
        """The next outcome. None, or trouble, ends the answer to the jobs last sent."""
        reply = asyncio.create_task(self._read())
        try:
            try:
                await self._watch(reply)
            finally:
                reply.cancel()
                await asyncio.gather(reply, return_exceptions=True)  # the pipe takes one reader at a time
            return reply.result()
        except WorkerLostError:
            await self.stop()
            raise

    async def stop(self) -> None:
        """Killing it loses nothing: its jobs are in the database."""
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def _read(self) -> Outcome | Blocked | None:
        assert self._process and self._process.stdout
        pipe = self._process.stdout
        try:
            size = int.from_bytes(await pipe.readexactly(HEADER_BYTES))
            message: Outcome | Blocked | None = pickle.loads(await pipe.readexactly(size))
        except asyncio.IncompleteReadError:
            raise WorkerLostError(f"died with exit code {await self._process.wait()}") from None
        return message

    async def _watch(self, reply: asyncio.Task[Outcome | Blocked | None]) -> None:
        """Counts looks rather than reading a clock, so that a suspended machine is no reason to kill it."""
        assert self._process
        pid, waited, idle, spent = self._process.pid, 0.0, 0.0, 0.0
        while not (await asyncio.wait([reply], timeout=LOOK_EVERY))[0]:
            waited, idle = waited + LOOK_EVERY, idle + LOOK_EVERY
            # A worker that waits for a cluster spends only a heartbeat's worth, and may wait long.
            remote = self._recipe.scheduler is not None
            if (now := cpu_seconds(pid)) > spent + (0 if remote else 0.1):
                idle, spent = 0, now
            if idle >= STUCK_AFTER:
                raise WorkerLostError(f"was stuck for {STUCK_AFTER:g} s")
            if waited >= self._job_timeout and not remote:
                raise WorkerLostError(f"took longer than --job-timeout ({self._job_timeout:g} s)")
