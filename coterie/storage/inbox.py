"""Requests to forget, left beside the database for whichever process is its writer."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from coterie.files.atomic import atomic_write
from coterie.storage.database import beside
from coterie.system import create_private_folder


def post(db: Path, name: str) -> Path:
    """Ask for `name` to be erased. The file is gone once it is."""
    folder = beside(db, "inbox")
    create_private_folder(folder)
    request = folder / f"{secrets.token_hex(8)}.forget"
    with atomic_write(request, private=True) as file:
        file.write(name.encode(errors="replace"))
    return request


@contextmanager
def served(db: Path) -> Iterator[list[str]]:
    """The names that wait. Their requests are removed when the block ends without an error."""
    requests = list(beside(db, "inbox").glob("*.forget"))
    yield [request.read_bytes().decode() for request in requests]
    for request in requests:
        request.unlink()
