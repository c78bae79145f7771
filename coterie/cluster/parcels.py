"""Large results between tasks, kept on disk.

Dask loads all of a task's inputs before it runs. As parcels they stay in files on whichever worker has them, so
a task can read them a little at a time, while Dask still moves them and recomputes those that a worker loses.
"""

import os
import sys
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from coterie.errors import CoterieError
from coterie.graph import Ints

KEPT_IN_MEMORY = 1 << 14  # items
_worker_folder: str | None = None


class Parcel:
    """A sequence of 32-bit integers that can grow at its end. Its file goes when it does."""

    def __init__(self, items: Ints | None = None) -> None:
        self._small: Ints = np.zeros(0, np.int32)
        self._path: Path | None = None
        self._length = 0
        if items is not None:
            self.append(items)

    def __len__(self) -> int:
        return self._length

    @property
    def nbytes(self) -> int:
        return 4 * self._length

    def append(self, items: Ints) -> None:
        items = np.ascontiguousarray(items, np.int32).ravel()
        self._length += len(items)
        if self._length <= KEPT_IN_MEMORY:
            self._small = np.concatenate([self._small, items])
            return
        try:
            if self._path is None:
                descriptor, name = tempfile.mkstemp(prefix="coterie-", dir=scratch_folder())
                os.close(descriptor)
                self._path = Path(name)
                weakref.finalize(self, self._path.unlink, missing_ok=True)
            with self._path.open("ab") as file:
                file.write(self._small.data)
                file.write(items.data)
        except OSError as error:
            raise CoterieError(
                f"Cannot spill to {scratch_folder()}: {error.strerror}. Free some space, or name another folder "
                "with TMPDIR or with the workers' --local-directory."
            ) from error
        self._small = np.zeros(0, np.int32)

    def read(self, start: int = 0, stop: int = sys.maxsize) -> Ints:
        stop = min(stop, self._length)
        if self._path is None:
            return self._small[start:stop].copy()
        return np.fromfile(self._path, np.int32, max(0, stop - start), offset=4 * start)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self.read(),)

    def __sizeof__(self) -> int:
        """What it takes to move, by which Dask places tasks near their inputs."""
        return self.nbytes + 200


def scratch_folder() -> str:
    """The worker's own folder, which Dask clears after a crash. Parcels also arrive outside any task."""
    global _worker_folder
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):
            _worker_folder = distributed.get_worker().local_directory
    return _worker_folder if _worker_folder and Path(_worker_folder).is_dir() else tempfile.gettempdir()
