"""Output files that appear whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from coterie.errors import CoterieError
from coterie.options import as_path
from coterie.system import create_file, sync_file, sync_folder

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_write(path: PathLike, *, private: bool = False) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block ends without an error.

    Only its owner can read a `private` file. A pipe or a device is written directly, since it cannot be replaced.
    """
    given = Path(path)
    try:
        if given.is_dir():
            raise CoterieError(f"Cannot write {given}: it is a folder. Name a file inside it.")
        if given.exists() and not given.is_file():
            with given.open("wb") as file:
                yield file
        else:
            with _replacing(Path(os.path.realpath(given)), private) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        mend = "Choose another place, or check its permissions and free space."
        if not given.parent.exists():
            mend = f"Create the folder {given.parent} first."
        raise CoterieError(f"Cannot write {given}: {error.strerror or error}. {mend}") from error


def refuse_overwrite(output: PathLike | None, *inputs: object) -> None:
    """Raise if `output` is one of `inputs` under any name, or a file of an input folder.

    Inputs that are not paths (a graph in memory, None) are passed over.
    """
    if output is None or os.fspath(output) == "-":
        return
    for given in inputs:
        if not isinstance(given, str | os.PathLike):
            continue
        with suppress(OSError):  # a file that does not exist cannot be lost
            source = Path("/dev/stdin") if os.fspath(given) == "-" else as_path(given)
            target = Path(output).resolve(strict=True)
            if (target.is_file() or target.is_dir()) and (
                target.samefile(source) or (target.is_file() and target.parent.samefile(source))
            ):
                raise CoterieError(f"Writing {output} would replace the input {given}. Choose another name.")


@contextmanager
def _replacing(target: Path, private: bool) -> Iterator[BinaryIO]:
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    create_file(draft, private=private)
    try:
        with draft.open("wb") as file:
            if target.exists() and not private:
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            sync_file(file.fileno())
        draft.replace(target)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    sync_folder(target.parent)
