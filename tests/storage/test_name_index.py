import random

import pytest

from coterie.storage import erasure, name_index
from coterie.storage.batch import Batch, Counts, commit
from coterie.storage.database import transaction, writing
from coterie.storage.name_index import find_account, handles_beginning, rename
from coterie.storage.names import NewAccounts

SIZE = 40_000  # two full runs and the start of a third


def word(rng):
    return "".join(rng.choices('abAB1q.@é"\\\n', k=rng.randint(1, 9)))


@pytest.fixture
def stored(tmp_path):
    rng = random.Random(1)
    names = {f"{number}{word(rng)}": rng.choice([word(rng), word(rng), None]) for number in range(SIZE)}
    items = list(names.items())
    with writing(tmp_path / "my.db") as db:
        for batch in range(0, SIZE, 10_000):
            pages = [
                NewAccounts.of(first, dict(items[first : first + 100]), range(first - 1, first + 99))
                for first in range(batch, batch + 10_000, 100)
            ]
            commit(db, Batch(accounts=pages), Counts(0, 0, 0, 0))
        yield db, names


def assert_found(db, names):
    for number, (id_, handle) in list(enumerate(names.items()))[::331]:
        assert find_account(db, id_) == (number, handle)
        assert find_account(db, "x" + id_) is None
    for prefix in ("", "a", "1", "ab", "é", "b.@", "abab", "ab1qa", "aaaaab", "ababbab", "zz"):
        expected = [
            (id_, handle) for id_, handle in names.items() if handle and handle.lower().startswith(prefix)
        ]
        assert handles_beginning(db, prefix) == expected


def test_rows_are_stored_as_given_and_found_as_a_scan_would_find_them(stored):
    db, names = stored
    expected = [(number, *name, number - 1 if number else None) for number, name in enumerate(names.items())]
    assert db.conn.execute("SELECT id, account, handle, degree FROM accounts").fetchall() == expected
    assert_found(db, names)


def test_a_new_handle_is_found_and_the_old_one_is_not(stored):
    (db, names), rng = stored, random.Random(2)
    with transaction(db):
        for number, id_ in list(enumerate(names))[::331]:
            names[id_] = word(rng)
            rename(db, number, names[id_])
    assert_found(db, names)


def test_an_erasure_leaves_the_index_as_if_the_account_had_never_been_there(stored):
    db, names = stored
    with transaction(db):
        for number, id_ in list(enumerate(names))[::1999]:
            rename(db, number, "renamed")
            erasure.erase(db, id_)
        left = db.conn.execute("SELECT * FROM name_index").fetchall()
        db.conn.execute("DELETE FROM name_index")
        name_index.index_full_runs(db)
    assert left == db.conn.execute("SELECT * FROM name_index").fetchall() != []
