import os
import stat

import pytest

from coterie import CoterieError
from coterie.files.atomic import atomic_write, refuse_overwrite


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"new")
        assert path.read_text() == "old"
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.parametrize(("private", "mode"), [(False, 0o640), (True, 0o600)])
def test_replacing_keeps_links_and_permissions(tmp_path, private, mode):
    path, link = tmp_path / "a.csv", tmp_path / "link.csv"
    path.touch(), path.chmod(0o640), link.symlink_to(path)
    with atomic_write(link, private=private) as file:
        file.write(b"new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode), link.is_symlink()) == ("new", mode, True)


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with atomic_write(pipe) as file:
        file.write(b"new")
    assert (os.read(reader, 9), pipe.is_fifo()) == (b"new", True)
    os.close(reader)


def test_an_input_is_never_replaced_under_any_name(tmp_path):
    path = tmp_path / "edges.csv"
    path.touch()
    (tmp_path / "soft").symlink_to(path), (tmp_path / "hard").hardlink_to(path)
    for output, given in [
        (path, str(path)),
        (tmp_path / "soft", path),
        (tmp_path / "hard", path),
        (path, tmp_path),
    ]:
        with pytest.raises(CoterieError, match="would replace the input"):
            refuse_overwrite(output, None, given)
    refuse_overwrite(tmp_path / "new.csv", path, tmp_path, object())
