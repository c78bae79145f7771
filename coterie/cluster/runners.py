"""Two ways to run the same graph of tasks: here and now, or on Dask."""

import logging
import secrets
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import count
from operator import getitem
from typing import Any

from coterie.cluster import connect
from coterie.errors import CoterieError
from coterie.extras import require

log = logging.getLogger(__name__)


class Runner:
    """Runs each task at once. What `submit` returns goes to later tasks, alone or in lists, or to `result`."""

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        return task(*arguments)

    def result(self, submitted: Any) -> Any:
        return submitted

    def pick(self, submitted: Any, index: int) -> Any:
        return self.submit(getitem, submitted, index)

    def shuffle(self, senders: Sequence[Any], receivers: int) -> list[list[Any]]:
        """Each sender's result has an item for each receiver. Give each receiver the list of its own."""
        return [[self.pick(sender, receiver) for sender in senders] for receiver in range(receivers)]


class DaskRunner(Runner):
    """Tasks are pure, so Dask repeats those whose results a dead worker held."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self._job, self._serial = secrets.token_hex(8), count()

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        key = f"{task.__name__.strip('_')}-{self._job}{next(self._serial):06}"
        # A result is taken apart before more are made, and so on the worker that holds it.
        return self.client.submit(task, *arguments, key=key, priority=int(task is getitem))

    def result(self, submitted: Any) -> Any:
        warned = False
        while True:
            try:
                return submitted.result(timeout=5)
            except TimeoutError:
                if submitted.done() and submitted.status == "error":
                    raise
                if not warned and not self.client.nthreads():
                    log.warning("The cluster has no worker. Waiting for one: start it with `dask worker`.")
                    warned = True


@contextmanager
def runner_for(scheduler: str | None) -> Iterator[Runner]:
    if scheduler is None:
        yield Runner()
        return
    distributed = require("distributed")
    client = connect(scheduler)
    try:
        yield DaskRunner(client)
    except distributed.KilledWorker as error:
        raise CoterieError(
            "Several workers died on the same task, most often for lack of memory. "
            "Give them more, or raise --reducers; their logs have the cause."
        ) from error
    except ModuleNotFoundError as error:
        raise CoterieError(
            f"A machine of the cluster lacks {error.name}. Install the same Coterie, with the 'cluster' extra, "
            "on the scheduler and on every worker."
        ) from error
    except Exception as error:
        lost = (
            isinstance(error, CancelledError | distributed.comm.CommClosedError) or client.status != "running"
        )
        if isinstance(error, CoterieError) or not lost:
            raise
        raise CoterieError(
            f"Lost the Dask scheduler at {scheduler}. Start it, and run this again."
        ) from error
    finally:
        client.close()
