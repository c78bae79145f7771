"""Merging the two accounts of one person in a crawl of Mastodon: one under their URI, one under their address.

Format 1 stored both whenever one server listed a person with a `uri` and another without.
"""

import logging
from urllib.parse import urlsplit

from sqlite_utils import Database

from coterie.storage import erasure
from coterie.storage.database import get_meta, transaction
from coterie.storage.name_index import unindex

log = logging.getLogger(__name__)


def are_expected(db: Database) -> bool:
    """Whether the file comes from format 1, and has not been searched since."""
    return bool(get_meta(db, "twins_expected"))


def stored_addresses(db: Database) -> list[str]:
    """The ids that are not URIs."""
    return [id_ for (id_,) in db.conn.execute("SELECT account FROM accounts WHERE account NOT LIKE '%://%'")]


def merge_twins(db: Database) -> None:
    """Keep the URI, with the ties of both. The twin of an account that has been erased is erased."""
    with transaction(db):
        run = db.conn.execute
        if were_expected := are_expected(db):
            _erase_twins_of_erased(db)
            run("DELETE FROM meta WHERE key = 'twins_expected'")
        if twins := _find_twins(db):
            run("CREATE TEMP TABLE twins (dropped INTEGER PRIMARY KEY, kept INTEGER NOT NULL)")
            db.conn.executemany("INSERT INTO twins VALUES (?, ?)", twins)
            _warn(db, len(twins))
            _merge(db)
            run("DROP TABLE twins")
    if were_expected:
        erasure.scrub(db)


def _erase_twins_of_erased(db: Database) -> None:
    run, erased = db.conn.execute, erasure.Erased(db)
    handles = {handle for (handle,) in run("SELECT handle FROM erased")}
    for id_, handle in run(
        "SELECT account, handle FROM accounts WHERE ? AND handle NOT NULL", [bool(erased)]
    ).fetchall():
        if handle.lower() in erased or erased.digest(erasure.handle_key(handle)) in handles:
            erasure.erase(db, id_)


def _find_twins(db: Database) -> list[tuple[int, int]]:
    run = db.conn.execute
    addresses = run("SELECT id, account FROM accounts WHERE account NOT LIKE '%://%'").fetchall()
    if not addresses:
        return []
    kept: dict[tuple[str, str], int] = {}  # by user and server
    servers: dict[str, str] = {}  # by domain, which need not be its server's name
    for number, uri, handle in run("SELECT id, account, handle FROM accounts WHERE account LIKE '%://%'"):
        user, _, domain = (handle or "").lower().partition("@")
        if not user or domain == "handle.invalid":  # most URIs end in the user's name
            user, domain = uri.rpartition("/")[2].lower(), _server(uri)
        servers.setdefault(domain, _server(uri))
        kept.setdefault((user, _server(uri)), number)
    twins = []
    for number, address in addresses:
        user, _, domain = address.partition("@")
        first = kept.get((user, domain), kept.setdefault((user, servers.get(domain, domain)), number))
        if first != number:
            twins.append((number, first))
    return twins


def _server(uri: str) -> str:
    try:
        return urlsplit(uri).netloc.lower()
    except ValueError:
        return uri


def _warn(db: Database, people: int) -> None:
    log.warning("%d people were stored twice, under a URI and an address. Each is now one account.", people)
    for (folder,) in db.conn.execute(
        "SELECT DISTINCT folder FROM twins JOIN accounts AS a ON a.id = dropped JOIN accounts AS b ON b.id = kept"
        " JOIN ledger AS x ON x.account = a.account JOIN ledger AS y ON y.account = b.account"
        " JOIN releases ON releases.id = x.release AND releases.id = y.release WHERE folder NOT NULL"
    ):
        log.warning(
            "The release %s holds some people twice, so its guarantee does not hold. Withdraw it.", folder
        )


def _merge(db: Database) -> None:
    run, dropped = db.conn.execute, "(SELECT dropped FROM twins)"
    run(
        "UPDATE jobs SET state = 'waiting' WHERE state != 'released' AND community IN (SELECT community"
        " FROM nested_members WHERE account IN (SELECT dropped FROM twins UNION SELECT kept FROM twins))"
    )
    kept = dict(run("SELECT * FROM twins").fetchall())
    for tie in run(
        f"DELETE FROM ties WHERE source IN {dropped} OR target IN {dropped} RETURNING *"
    ).fetchall():
        run(
            "INSERT OR IGNORE INTO ties SELECT ?1, ?2 WHERE ?1 != ?2"
            " AND NOT EXISTS (SELECT 1 FROM ties WHERE source = ?2 AND target = ?1)",
            [kept.get(end, end) for end in tie],
        )
    run("DELETE FROM cursors")
    run(f"DELETE FROM absences WHERE other IN {dropped}")
    for table in (*erasure.BY_ACCOUNT, "inner_members"):  # where both have a row, the kept twin's stands
        run(f"UPDATE OR IGNORE {table} SET account = kept FROM twins WHERE account = dropped")
        run(f"DELETE FROM {table} WHERE account IN {dropped}")
    run(f"DELETE FROM tie_changes WHERE source IN {dropped} OR target IN {dropped}")
    run(
        "UPDATE OR REPLACE ledger SET account = b.account FROM twins"
        " JOIN accounts AS a ON a.id = dropped JOIN accounts AS b ON b.id = kept WHERE ledger.account = a.account"
    )
    run(
        "UPDATE accounts SET (state, listed, position, reason) = (a.state, a.listed, a.position, a.reason)"
        " FROM twins JOIN accounts AS a ON a.id = dropped"
        " WHERE accounts.id = kept AND accounts.state IN ('waiting', 'failed') AND a.position NOT NULL"
    )
    for account in kept:
        unindex(db, account)
    run("REPLACE INTO accounts (id, state, reason) SELECT dropped, 'erased', 'merged' FROM twins")
    run("UPDATE seals SET size = (SELECT count(*) FROM nested_members WHERE community = seals.id)")
    run(
        "UPDATE progress SET ties = (SELECT count(*) FROM ties), fetched = (SELECT count(position) FROM accounts),"
        " frontier = (SELECT count(*) FROM accounts WHERE state = 'waiting')"
    )
