"""Sending analyses to a Dask cluster. Dask is imported only once one is named."""

import logging
import secrets
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, TypeVar

from coterie.errors import CoterieError

Result = TypeVar("Result")

_LOOK_EVERY = 2.0  # seconds between looks at whether the cluster is still there


class ClusterAwayError(Exception):
    """Jobs wait until it is back."""


class Cluster:
    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None

    def connect(self) -> None:
        from coterie.cluster import connect

        if self._client is None:
            logging.disable(logging.ERROR)  # Dask logs a traceback at each try; the daemon says it once
            try:
                self._client = connect(self._address)
            except CoterieError as error:
                raise ClusterAwayError(str(error)) from error

    def submit(self, call: Callable[[], Result]) -> Callable[[], Result]:
        """Start `call` on a worker, and return the function that waits for its result."""
        self.connect()
        self._check()
        future = self._client.submit(_Opaque(call), key=f"community-{secrets.token_hex(8)}")

        def result() -> Result:
            while True:
                try:
                    value: Result = future.result(_LOOK_EVERY)
                    return value
                except (CancelledError, OSError) as error:
                    if future.status == "error":
                        raise  # the job's own
                    if not isinstance(error, TimeoutError):
                        raise self._away("was lost") from error
                self._check()

        return result

    def _check(self) -> None:
        try:
            if self._client.status != "running":
                raise self._away("was lost")
            if not self._client.nthreads(callback_timeout=10):
                raise self._away("has no workers")
        except OSError as error:
            raise self._away("was lost") from error

    def _away(self, how: str) -> ClusterAwayError:
        client, self._client = self._client, None
        with suppress(Exception):  # whatever state it is in, it is done with
            client.close(timeout=2)
        return ClusterAwayError(f"The cluster at {self._address} {how}.")


class _Opaque:
    """A call whose arguments Dask neither walks for task keys nor prints in its logs."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self._call = call

    def __call__(self) -> Any:
        return self._call()
