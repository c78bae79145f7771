from pathlib import Path

import pytest

import coterie
from coterie.storage.ledger import RefusedError, open_ledger, staging_folder
from tests.crawls import rows


@pytest.fixture
def db(tmp_path):
    return tmp_path / "ledger.db"


def drawn(destination, text):
    staged = staging_folder(destination)
    (staged / "edges.csv").write_text(text)
    return staged


def test_an_account_is_in_one_structural_release_unless_overridden(db):
    with open_ledger(db) as ledger:
        ledger.charge(["ann", "bob"], "fkda", None)
        ledger.check(["cat"], None)
        ledger.check(["bob", "cat"], None, release_again=True)
        with pytest.raises(RefusedError, match=r"1 of these .* --release-again"):
            ledger.check(["bob", "cat"], None)


def test_epsilon_adds_up_for_each_account_and_disjoint_sets_compose_in_parallel(db):
    with open_ledger(db) as ledger:
        for accounts in (["ann", "bob"], ["cat"], ["bob"], ["bob"]):
            ledger.check(accounts, 0.1, 0.3)
            ledger.charge(accounts, "edge-flip", 0.1)
    assert coterie.status(db)["epsilon_spent"] == pytest.approx(0.3)
    with open_ledger(db) as ledger:
        ledger.check(["ann", "cat"], 0.2, 0.3)
        with pytest.raises(RefusedError, match=r"from 0\.3 to 0\.31"):
            ledger.check(["ann", "bob"], 0.01, 0.3, release_again=True)


@pytest.mark.parametrize("budget", [float("nan"), float("inf"), 0, -1])
def test_a_budget_must_be_a_positive_number(db, budget):
    with open_ledger(db) as ledger, pytest.raises(coterie.CoterieError, match="--max-epsilon must"):
        ledger.check(["ann"], 1, budget)


def test_a_crash_between_ledger_and_file_publishes_the_same_draw(db, monkeypatch):
    destination = db.with_name("release")

    def crash(*_):
        raise SystemExit

    with monkeypatch.context() as patched, pytest.raises(SystemExit), open_ledger(db) as ledger:
        patched.setattr(Path, "rename", crash)
        ledger.publish(drawn(destination, "first"), destination, ["ann"], "blocks", None)
    assert not destination.exists()
    unrecorded = drawn(destination, "second")
    with open_ledger(db) as ledger:
        ledger.discard_unrecorded(db.parent, "release")
        with pytest.raises(RefusedError):
            ledger.check(["ann"], None)
    assert (destination / "edges.csv").read_text() == "first"
    assert not unrecorded.exists()
    assert rows(db, "SELECT state, folder FROM releases") == [("published", "release")]


def test_a_recorded_release_that_has_vanished_still_counts(db):
    with open_ledger(db) as ledger:
        ledger.record(
            ["ann"], "blocks", None, staged=db.with_name(".gone"), destination=db.with_name("moved")
        )
    with open_ledger(db) as ledger, pytest.raises(RefusedError):
        ledger.check(["ann"], None)
    assert rows(db, "SELECT state FROM releases") == [("lost",)]
