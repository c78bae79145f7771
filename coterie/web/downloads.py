"""A release's files, for the browser. A request names a community and never a path.

The paths come from the database, which may be somebody else's. So a download holds only the folder's
certificate and the files that it lists, each a regular file with the certified digest, and no link is followed.
"""

import hashlib
import re
import time
import zipfile
from pathlib import Path
from typing import IO, Any

import orjson

from coterie.errors import CoterieError
from coterie.storage.releases import CERTIFICATE, CERTIFICATE_PAGE, FIXED_TIME
from coterie.web.reader import Steps

_TABLE_NAME = re.compile(r"\w+\.csv")
_BYTES_A_STEP = 1 << 18


class UnusableError(CoterieError):
    """A release's file has been moved or changed since it was published."""


def read_certificate(folder: Path) -> dict[str, Any]:
    with _opened(folder / CERTIFICATE) as file:
        return _parsed(file.read())


def read_report(report: Path, database: Path) -> bytes:
    """Reports are kept apart from releases, below the database's folder."""
    if report.suffix != ".html" or not report.resolve().is_relative_to(database.resolve().parent):
        raise UnusableError(f"{report} is not an HTML file below the database's folder. Open it yourself.")
    with _opened(report) as file:
        return file.read()


def pack(folder: Path, archive: IO[bytes]) -> Steps:
    """Zip the release. Like the release, the archive holds no real time and no community's number."""
    with _opened(folder / CERTIFICATE) as file:
        certificate = file.read()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr(_entry(CERTIFICATE), certificate)
        if (folder / CERTIFICATE_PAGE).exists():  # an older release has none
            with _opened(folder / CERTIFICATE_PAGE) as file:
                packed.writestr(_entry(CERTIFICATE_PAGE), file.read())
        for name, certified in _parsed(certificate)["files"].items():
            digest = hashlib.sha256()
            with _opened(folder / name) as file, packed.open(_entry(name), "w") as entry:
                while chunk := file.read(_BYTES_A_STEP):
                    digest.update(chunk)
                    entry.write(chunk)
                    yield
            if f"sha256:{digest.hexdigest()}" != certified:
                raise _changed(name)


def _parsed(content: bytes) -> dict[str, Any]:
    try:
        certificate: dict[str, Any] = orjson.loads(content)
        names = certificate["files"].keys()
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise _changed(CERTIFICATE) from error
    if not all(map(_TABLE_NAME.fullmatch, names)):
        raise _changed(CERTIFICATE)
    return certificate


def _opened(path: Path) -> IO[bytes]:
    try:
        if path.is_symlink() or (path.exists() and not path.is_file()):
            raise _changed(path.name)
        return path.open("rb")
    except OSError as error:
        raise UnusableError(f"Cannot read {path}: {error.strerror}. If it was moved, put it back.") from error


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name, time.gmtime(FIXED_TIME)[:6])
    entry.compress_type = zipfile.ZIP_DEFLATED
    entry.external_attr = 0o100644 << 16
    return entry


def _changed(name: str) -> UnusableError:
    return UnusableError(f"{name} is not the file that was published. Restore it from an unedited copy.")
