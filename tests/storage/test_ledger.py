import json
from contextlib import contextmanager
from pathlib import Path

import pytest

import coterie
from coterie.storage import staging
from coterie.storage.database import set_meta, writing
from coterie.storage.ledger import Consent, Ledger, Proposal, RefusedError
from coterie.storage.staging import Draft, staging_folder
from tests.crawls import rows

NOTHING, AGAIN, WITHDRAW = Consent(), Consent(release_again=True), Consent(withdraw=True)
KINDS = {"structural": ("fkda",), "private": ("top-m", 1.0), "seeded": ("top-m", 1.0, True)}


@pytest.fixture
def db(tmp_path):
    return tmp_path / "ledger.db"


@contextmanager
def opened(db):
    with writing(db) as database:
        yield Ledger(database, db)


def record(db, accounts, kind, consent=NOTHING, draft=None):
    flags = ["seeded"] * (kind == "seeded")
    with opened(db) as ledger:
        proposal = Proposal(accounts, *(KINDS[kind] if isinstance(kind, str) else ("top-m", kind)))
        return ledger.record(proposal, consent, draft or Draft(flags=flags))


def drawn(destination, text="{}"):
    staged = staging_folder(destination)
    (staged / "certificate.json").write_text(text)
    return Draft(staged, destination)


@pytest.mark.parametrize("first", KINDS)
@pytest.mark.parametrize("second", KINDS)
def test_only_two_private_releases_of_a_person_need_no_consent(db, first, second):
    record(db, ["ann", "bob"], first)
    record(db, ["cat"], second)
    if first == second == "private":
        record(db, ["bob", "dan"], second)
    else:
        with pytest.raises(RefusedError, match=r"1 of these .* --release-again"):
            record(db, ["bob", "dan"], second)
        record(db, ["bob", "dan"], second, AGAIN)
    kinds = {"ann": {first}, "bob": {first, second}, "cat": {second}, "dan": {second}}
    ended = sum("seeded" in own or own == {"private", "structural"} for own in kinds.values())
    status = coterie.status(db)
    assert status["guarantees_ended"] == ended
    assert status["epsilon_spent"] == [first, second].count("private")


def test_epsilon_adds_up_for_each_account_and_disjoint_sets_compose_in_parallel(db):
    record(db, ["ann", "bob"], 0.1, Consent(0.3))
    for accounts in (["cat"], ["bob"], ["bob"]):
        record(db, accounts, 0.1)
    assert coterie.status(db)["epsilon_spent"] == pytest.approx(0.3)
    record(db, ["ann", "cat"], 0.2)
    for consent in (NOTHING, AGAIN, WITHDRAW):
        with pytest.raises(RefusedError, match=r"from 0\.3 to 0\.31"):
            record(db, ["ann", "bob"], 0.01, consent)


def test_the_cap_changes_only_with_a_release_that_names_a_new_one(db, caplog):
    with writing(db) as database:
        set_meta(database, "settings", {"max_epsilon": 1})  # where format 1 has it
    for consent in (NOTHING, Consent(4), NOTHING):
        with pytest.raises(RefusedError, match=f"budget of {consent.max_epsilon or 1:g}"):
            record(db, ["ann"], 8.0, consent)
    record(db, ["ann"], 8.0, Consent(9))
    assert "rises from 1 to 9" in caplog.text and coterie.status(db)["max_epsilon"] == 9


@pytest.mark.parametrize("budget", [float("nan"), float("inf"), 0, -1])
def test_a_budget_must_be_a_positive_number(budget):
    with pytest.raises(coterie.CoterieError, match="--max-epsilon must"):
        Consent(budget)


def test_a_withdrawal_deletes_only_the_releases_own_files_and_refunds_nothing(db):
    first, second, other = (db.with_name(name) for name in ("first", "second", "other"))
    record(db, ["ann"], "private", draft=drawn(first))
    record(db, ["bob"], "structural", draft=drawn(second))
    record(db, ["cat"], "structural", draft=drawn(other))
    (second / "notes.txt").write_text("mine")
    assert len(record(db, ["ann", "bob"], "private", WITHDRAW)) == 2
    assert not first.exists() and [path.name for path in second.iterdir()] == ["notes.txt"]
    assert (other / "certificate.json").exists()
    record(db, ["bob"], "private")
    status = coterie.status(db)
    assert (status["epsilon_spent"], status["guarantees_ended"], status["released"]) == (2, 0, 3)


def test_a_crash_between_ledger_and_file_publishes_the_same_draw(db, monkeypatch):
    withdrawn, destination = db.with_name("withdrawn"), db.with_name("release")
    record(db, ["ann"], "structural", draft=drawn(withdrawn))

    def crash(*_, **__):
        raise SystemExit

    with monkeypatch.context() as patched, pytest.raises(SystemExit):
        patched.setattr(Path, "rmdir", crash)
        record(db, ["ann"], "structural", WITHDRAW, drawn(destination, "1"))
    assert not destination.exists()
    unrecorded, anothers = drawn(destination, "2"), drawn(db.with_name("release.v2"))
    with writing(db) as database:
        staging.discard_unrecorded(database, db, db.parent, "release")
    assert json.loads((destination / "certificate.json").read_text()) == 1
    assert not unrecorded.staged.exists() and anothers.staged.exists()
    assert rows(db, "SELECT state, folder FROM releases") == [
        ("withdrawn", "withdrawn"),
        ("published", "release"),
    ]


def test_a_recorded_release_that_has_vanished_still_counts(db):
    draft = drawn(db.with_name("moved"))
    with opened(db) as ledger:
        ledger.record(Proposal(["ann"], "blocks"), NOTHING, draft, also=draft.discard)
    with pytest.raises(RefusedError):
        record(db, ["ann"], "structural")
    assert rows(db, "SELECT state FROM releases") == [("lost",)]
