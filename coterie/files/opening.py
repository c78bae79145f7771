"""From a path to its bytes, unpacked within limits."""

import bz2
import gzip
import lzma
import os
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import IO, Any, cast

from coterie.errors import CoterieError
from coterie.files import limits
from coterie.files.atomic import PathLike
from coterie.files.options import Reading
from coterie.files.problems import FileError, Notes, shown

CHUNK_BYTES = 1 << 18  # small enough for a block's arrays to stay in the processor's cache
COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
}
PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
FOREIGN_FILES = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Office file. Save it as .xlsx or CSV",
    b"SQLite format 3": "is a database. For a crawl's ties, use `coterie export edges`",
    b"RDX2\nX": "is an R data file. Save the ties with write.csv",
    b"RDX3\nX": "is an R data file. Save the ties with write.csv",
    b"X\n\0\0\0": "is an R data file. Save the ties with write.csv",
    b"MATLAB 5.0 MAT": "is a MATLAB file. Save the matrix as CSV",
    b"%PDF-": "is a PDF. Save the data as CSV",
    b"\x28\xb5\x2f\xfd": "is packed with zstd. Unpack it, or pipe it in as -",
}
UNPACKING_ERRORS = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


@dataclass
class Input:
    """An open file, which `file` can read from the start and seek in."""

    file: IO[bytes]
    suffix: str  # lower case, without that of the compression
    head: bytes
    reading: Reading
    notes: Notes

    def chunks(self) -> Iterator[bytes]:
        self.file.seek(0)
        while chunk := self.file.read(CHUNK_BYTES):
            yield chunk

    @property
    def is_workbook(self) -> bool:
        return self.head.startswith(b"PK\x03\x04")

    @property
    def is_parquet(self) -> bool:
        return self.head.startswith(b"PAR1") and b"\0" in self.head


@contextmanager
def open_input(path: PathLike, reading: Reading, notes: Notes | None = None) -> Iterator[Input]:
    """Errors raised inside get the file's name. Notes are logged at the end, unless the caller collects them."""
    name = "standard input" if os.fspath(path) == "-" else os.fspath(path)
    try:
        with ExitStack() as stack:
            source = _open(path, reading, notes or Notes(), stack)
            yield source
    except FileError as error:
        raise CoterieError(f"{name}{f', line {error.line}' if error.line else ''}: {error}") from error
    except UNPACKING_ERRORS as error:
        raise CoterieError(f"{name}: it is damaged or cut short ({error}). Copy it again.") from error
    except OSError as error:
        raise CoterieError(f"Cannot read {name}: {error.strerror or error}. Check the path.") from error
    if notes is None:
        source.notes.report(name)


def check_expansion(unpacked: int, packed: int) -> None:
    if unpacked > limits.MAX_UNPACKED_BYTES:
        bound = f"{limits.MAX_UNPACKED_BYTES // 10**9} GB"
    elif unpacked > max(limits.FREELY_UNPACKED_BYTES, limits.MAX_EXPANSION * packed):
        bound = f"{limits.MAX_EXPANSION} times its size"
    else:
        return
    raise FileError(
        f"it unpacks to more than the limit of {bound}. If you trust it, unpack it to plain text."
    )


def _open(path: PathLike, reading: Reading, notes: Notes, stack: ExitStack) -> Input:
    name = PurePath(path).name
    file: IO[bytes]
    if os.fspath(path) == "-":
        file = _spooled(sys.stdin.buffer, stack)
    else:
        file = stack.enter_context(Path(path).open("rb"))  # noqa: SIM115
        if not file.seekable():
            file = _spooled(file, stack)
    packed, head = file, _head(file)
    if head.startswith(b"PK\x03\x04"):
        archive = stack.enter_context(zipfile.ZipFile(file))
        if "xl/workbook.xml" not in archive.namelist():
            name, file = _member(archive, reading.sheet)
            file = cast("IO[bytes]", _Bounded(stack.enter_context(file), packed))
            head, reading = _head(file), replace(reading, sheet=None)
    for mark, unpack in COMPRESSIONS.items():
        if head.startswith(mark):
            file = cast("IO[bytes]", _Bounded(stack.enter_context(unpack(file)), packed))
            head = _head(file)
    if not head:
        raise FileError("it is empty. Check that it is the right file.")
    for mark, problem in FOREIGN_FILES.items():
        if head.startswith(mark):
            raise FileError(f"it {problem}.")
    if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:100]:
        raise FileError("it is a tar archive. Unpack it, and name the file inside.")
    name = name.lower()
    while name.endswith(PACKED_SUFFIXES):
        name = name.rpartition(".")[0]
    suffix = PurePath(name.removesuffix(".txt")).suffix  # SNAP has "top5000.cmty.txt"
    return Input(file, suffix, head, reading, notes)


def _head(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(4096)
    file.seek(0)
    return head


def _spooled(pipe: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """Archives, workbooks and Parquet are read from their end, so a pipe is copied to an unnamed file."""
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(1 << 26))  # noqa: SIM115
    shutil.copyfileobj(pipe, copy)
    return copy


def archived_files(path: PathLike) -> list[str]:
    """The files in a zip archive; none if it is something else."""
    if not Path(path).is_file():
        return []
    try:
        with zipfile.ZipFile(path) as archive:
            return [] if "xl/workbook.xml" in archive.namelist() else _data_files(archive)
    except (OSError, zipfile.BadZipFile, NotImplementedError, ValueError):
        return []  # `open_input` words what is wrong


def is_data_file(name: str) -> bool:
    """Spark and Dask leave markers such as _SUCCESS beside their parts."""
    return not PurePath(name).name.lower().startswith((".", "_", "readme", "licen"))


def _data_files(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not name.endswith("/") and is_data_file(name)]


def _member(archive: zipfile.ZipFile, wanted: str | None) -> tuple[str, IO[bytes]]:
    names = _data_files(archive)
    if "content.xml" in names and "mimetype" in names:
        raise FileError("it is an OpenDocument file. Save it as .xlsx or CSV.")
    chosen = [name for name in names if wanted in (None, name, PurePath(name).name)]
    if len(chosen) != 1:
        listed = ", ".join(map(shown, names[:10])) or "no file"
        raise FileError(f"the archive holds {listed}. Choose one with --sheet NAME.")
    check_expansion(archive.getinfo(chosen[0]).file_size, archive.getinfo(chosen[0]).compress_size)
    try:
        return chosen[0], archive.open(chosen[0])
    except RuntimeError as error:
        raise FileError("the archive has a password or an unknown compression. Unpack it first.") from error


class _Bounded:
    """An unpacking stream that refuses to grow past the limits."""

    def __init__(self, stream: IO[bytes], packed: IO[bytes]) -> None:
        self.stream, self.packed = stream, packed

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return b"".join(iter(lambda: self.read(CHUNK_BYTES), b""))
        data = self.stream.read(size)
        check_expansion(self.stream.tell(), self.packed.tell())
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            while self.read(CHUNK_BYTES):
                pass
            whence = os.SEEK_CUR
        return self.stream.seek(offset, whence)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)
