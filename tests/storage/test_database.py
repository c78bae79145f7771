import sqlite3
import stat
from contextlib import closing

import pytest

import coterie
from coterie import CoterieError
from coterie.storage import schema
from coterie.storage.database import InUseError, keep_wal_short, reading, set_meta, transaction, writing
from tests.crawls import rows


def execute(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def newer(path):
    with writing(path):
        pass
    execute(path, "PRAGMA user_version = 99")


@pytest.mark.parametrize("opener", [reading, writing])
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_text("source,target\n" * 200), "not a Coterie database"),
        (lambda path: path.write_text("x"), "not a Coterie database"),
        (lambda path: execute(path, "CREATE TABLE accounts (name)"), "not a Coterie database"),
        (newer, "newer Coterie"),
    ],
)
def test_a_file_that_is_not_ours_is_refused_untouched(tmp_path, opener, make, message):
    make(path := tmp_path / "some.db")
    before = path.read_bytes()
    with pytest.raises(CoterieError, match=message), opener(path):
        pass
    assert path.read_bytes() == before


def test_there_is_one_writer_under_any_name(tmp_path):
    path, link = tmp_path / "a ?#%.db", tmp_path / "link.db"
    with writing(path):
        link.symlink_to(path)
        with pytest.raises(InUseError), writing(link):
            pass
        assert coterie.status(link)["fetched"] == 0
        assert {stat.S_IMODE(file.stat().st_mode) for file in tmp_path.iterdir()} == {0o600}
    with writing(link):
        pass


def test_reading_creates_nothing(tmp_path):
    with pytest.raises(CoterieError, match="no database"):
        coterie.status(tmp_path / "typo.db")
    assert not list(tmp_path.iterdir())


def test_a_migration_applies_whole_or_not_at_all(tmp_path, monkeypatch):
    with writing(path := tmp_path / "crawl.db"):
        version = len(schema.MIGRATIONS)
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "CREATE TABLE added (x); nonsense"])
    with pytest.raises(sqlite3.OperationalError), writing(path):
        pass
    assert rows(path, "PRAGMA user_version") == [(version,)]
    schema.MIGRATIONS[-1] = "CREATE TABLE added (x)"
    with reading(path) as db:
        assert db["added"].exists()


def test_a_long_log_is_truncated_once_its_reader_leaves(tmp_path, monkeypatch):
    monkeypatch.setattr("coterie.storage.database.WAL_LIMIT", 10_000)
    path, wal = tmp_path / "crawl.db", tmp_path / "crawl.db-wal"
    with writing(path) as db:
        with reading(path) as reader:
            reader.conn.executescript("BEGIN; SELECT * FROM meta")
            with transaction(db):
                set_meta(db, "filler", "x" * 100_000)
            keep_wal_short(db, path)
            assert wal.stat().st_size > 100_000
        keep_wal_short(db, path)
        assert wal.stat().st_size == 0
