"""All that differs between Linux, macOS and Windows."""

import asyncio
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

log = logging.getLogger(__name__)
Result = TypeVar("Result")

# APART is how to start a child that Ctrl-C does not reach.
if sys.platform == "win32":
    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
    APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
    APART: dict[str, Any] = {"start_new_session": True}


def new_event_loop() -> asyncio.AbstractEventLoop:
    """uvloop's where it is installed, for its speed. There is none for Windows."""
    try:
        import uvloop
    except ImportError:
        return asyncio.new_event_loop()
    loop: asyncio.AbstractEventLoop = uvloop.new_event_loop()
    return loop


def run_loop(work: Coroutine[Any, Any, Result]) -> Result:
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        return runner.run(work)


@contextmanager
def handling_signals(handler: Callable[..., object]) -> Iterator[None]:
    """Call `handler` at each request to stop. Only the main thread gets them."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, handler) for number in STOP_SIGNALS if on_main_thread}
    try:
        yield
    finally:
        for number, previous in earlier.items():
            signal.signal(number, previous)


@contextmanager
def stop_event() -> Iterator[asyncio.Event]:
    """An event of the running loop, which a request to stop sets."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    with handling_signals(lambda *_: loop.call_soon_threadsafe(stop.set)):
        yield stop


def print_in_utf8() -> None:
    """Windows would write redirected output in a code page that lacks most of the world's handles."""
    if sys.platform == "win32":
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def wait_until_orphaned(parent: int) -> None:
    """Return once the process `parent`, which started this one, has ended."""
    if sys.platform == "win32":  # an orphan there keeps its dead parent's id
        import psutil

        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(0.2)


def cpu_seconds(pid: int) -> float:
    """What a child has spent, or 0 if it is gone."""
    import psutil

    try:
        family = [psutil.Process(pid)]
        if sys.platform == "win32":  # a virtual environment's python.exe only starts the real one
            family += family[0].children()
        return float(sum(sum(process.cpu_times()[:2]) for process in family))
    except psutil.Error:
        return 0.0


def create_file(path: Path, *, private: bool) -> None:
    """Make a new, empty file. Only its owner can read a `private` one."""
    path.touch(0o600 if private else 0o666, exist_ok=False)
    if sys.platform == "win32" and private:
        _keep_to_owner(path, "F")


def create_private_folder(folder: Path) -> None:
    """Make a folder that only its owner can read, unless it is there."""
    with suppress(FileExistsError):
        folder.mkdir(0o700)
        if sys.platform == "win32":
            _keep_to_owner(folder, "(OI)(CI)F")


def _keep_to_owner(path: Path, rights: str) -> None:
    """Windows ignores modes. These two ids are "owner" and "system" in every language."""
    grants = [f"*{holder}:{rights}" for holder in ("S-1-3-4", "S-1-5-18")]
    icacls = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "icacls.exe")
    try:
        subprocess.run([icacls, path, "/inheritance:r", "/grant:r", *grants], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        log.warning("Whoever can read %s can read %s too.", path.parent, path.name)


def sync_file(descriptor: int) -> None:
    """Make what was written survive a power cut."""
    os.fsync(descriptor)
    if sys.platform == "darwin":  # its fsync stops at the drive's cache
        import fcntl

        with suppress(OSError):  # a network share may not know how
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def sync_folder(folder: Path) -> None:
    """Make a rename inside `folder` survive a power cut, on the systems that can. Windows cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync_file(descriptor)
        finally:
            os.close(descriptor)


def move_folder(source: Path, destination: Path) -> None:
    """Rename a folder for good. An empty one in the way is replaced; a full one is an `OSError`."""
    if sys.platform == "win32" and destination.is_dir():
        destination.rmdir()
    source.rename(destination)
    sync_folder(destination.parent)
