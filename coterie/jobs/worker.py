"""The worker process. It reads the database and writes drafts; only the daemon records and publishes them."""

import os
import pickle
import sys
import threading
from typing import Any

from coterie.errors import CoterieError
from coterie.jobs.cluster import ClusterAwayError
from coterie.jobs.messages import HEADER_BYTES, Blocked, Recipe, framed
from coterie.system import wait_until_orphaned


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library's print must not land in the pipe
    threading.Thread(target=_die_with, args=[int(sys.argv[1])], daemon=True).start()

    def send(message: object) -> None:
        try:
            replies.write(framed(message))
            replies.flush()
        except BrokenPipeError:  # the daemon was killed
            os._exit(0)

    try:
        from coterie.jobs.analyst import Analyst
    except ImportError as error:  # no job's fault, so none should fail for it
        send(Blocked(f"The analysis worker cannot start: {error}. Install Coterie again.", passing=False))
        return

    recipe: Recipe = _receive()
    analyst = Analyst(recipe)
    while True:
        jobs = _receive()
        try:
            if not jobs:
                analyst.prepare()
            for outcome in analyst.do(jobs):
                send(outcome)
            send(None)
        except ClusterAwayError as error:
            send(Blocked(str(error), passing=True))
        except CoterieError as error:
            send(Blocked(str(error), passing=False))


def _receive() -> Any:
    header = sys.stdin.buffer.read(HEADER_BYTES)
    if not header:
        os._exit(0)
    return pickle.loads(sys.stdin.buffer.read(int.from_bytes(header)))


def _die_with(parent: int) -> None:
    wait_until_orphaned(parent)
    os._exit(0)


if __name__ == "__main__":
    main()
