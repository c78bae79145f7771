"""Work on a Dask cluster. Dask itself is imported only by `connect`."""

from contextlib import suppress
from typing import Any

from coterie.errors import CoterieError
from coterie.extras import require


def connect(address: str, *, timeout: float = 10) -> Any:
    """A `distributed.Client` of a running scheduler, which the caller closes.

    It blocks, so an event loop calls it in a thread. The client listens on nothing and is not Dask's default
    one. A tls:// address takes its certificates from Dask's configuration (`distributed.comm.tls`).
    """
    distributed = require("distributed")
    if not address.strip():  # Dask would start a cluster of its own
        raise CoterieError("The scheduler's address is empty. Give one such as tcp://127.0.0.1:8786.")
    # Made in two steps, because a client that fails to start keeps its thread until it is closed.
    client = distributed.Client.__new__(distributed.Client)
    try:
        client.__init__(address, timeout=timeout, set_as_default=False, name="coterie")
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        with suppress(Exception):
            client.close()
        cause = str(error.__cause__ or error).rpartition(">: ")[2].rstrip(".")
        raise CoterieError(
            f"Cannot reach a Dask scheduler at {address} ({cause}). Start one with `dask scheduler`, "
            "and check the address and, for tls://, Dask's TLS settings."
        ) from error
    return client
