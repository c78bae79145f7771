"""Stopping a crawl before the system kills it for its memory. Imports without NumPy, for `--help`."""

import asyncio
import ctypes
import gc
import itertools
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from coterie.errors import CoterieError

# The rest is for the analysis worker, for the system, and for what one step of sealing can add.
DEFAULT_SHARE = 2 / 3
# A stored crawl takes at least this much, for each account seen and each tie.
_LEAST_PER_ACCOUNT, _LEAST_PER_TIE = 60, 8
_LOOK_EVERY, _LOOKS_TO_A_TRIM = 0.1, 20
_YOUNG_OBJECTS = 20_000
_SIZE = re.compile(r"(\d+(?:\.\d+)?) *(?:([kmgt])(i?))?b?", re.ASCII | re.IGNORECASE)
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def parse_size(size: str | int) -> int:
    """Bytes, from `8GB`, `1.5 GiB`, `800M` or a bare number of bytes."""
    if match := _SIZE.fullmatch(str(size).strip()):
        power = " kmgt".index((match[2] or " ").lower())
        if 1e6 <= (count := float(match[1]) * (1024 if match[3] else 1000) ** power) < 2**63:
            return int(count)
    raise CoterieError(f"--max-memory must be a size with its unit, such as 8GB or 800MB, not {size!r}.")


def machine_memory() -> int:
    """What this process may use: the machine's memory, or less in a container or a limited service."""
    import psutil

    return min([psutil.virtual_memory().total, *_cgroup_limits()])


class MemoryLimit:
    def __init__(self, size: str | int | None) -> None:
        self.bytes = int(DEFAULT_SHARE * machine_memory()) if size is None else parse_size(size)

    def check_fits(self, accounts: int, ties: int) -> None:
        """Refuse to load a stored crawl that cannot fit."""
        self._check(_LEAST_PER_ACCOUNT * accounts + _LEAST_PER_TIE * ties)

    async def watch(self) -> None:
        """Raise once the process has passed the limit."""
        for look in itertools.count():
            if look % _LOOKS_TO_A_TRIM == 0:
                _return_free_memory()
            self._check(0)
            await asyncio.sleep(_LOOK_EVERY)

    def _check(self, more: int) -> None:
        import psutil

        if (needed := psutil.Process().memory_info().rss + more) > self.bytes:
            raise CoterieError(
                f"The crawl has stopped: it needs at least {needed / 1e6:,.0f} MB of memory, and --max-memory is "
                f"{self.bytes / 1e6:,.0f} MB of this machine's {machine_memory() / 1e6:,.0f} MB. All that was "
                "fetched is saved. To resume, run the same command with a higher --max-memory, or on a larger machine."
            )


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """A crawl makes many objects and few cycles. At Python's threshold, every few pages would start a collection."""
    young, *older = gc.get_threshold()
    gc.set_threshold(young and max(young, _YOUNG_OBJECTS), *older)
    try:
        yield
    finally:
        if young < _YOUNG_OBJECTS:  # or another crawl in this process had raised it, and will put it back
            gc.set_threshold(young, *older)


def _return_free_memory() -> None:
    """Linux's usual allocator keeps what each thread has freed, up to 64 MB for each."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # another allocator
            ctypes.CDLL(None).malloc_trim(0)


def collect_garbage() -> None:
    """Also among the objects that the command line has frozen, the first state's among them."""
    was_frozen = gc.get_freeze_count()
    gc.unfreeze()
    gc.collect()
    if was_frozen:
        gc.freeze()


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's Linux control group and of those above it, in either version's files."""
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                for file in ("memory.max", "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):  # absent, or "max"
                        yield int((_CGROUPS / controllers / folder / file).read_text())
