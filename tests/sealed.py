"""Crawls whose communities a test chooses, so that it does not depend on the sealing rule."""

import json

import coterie
from coterie.storage.database import transaction, writing
from tests.crawls import NO_ANALYSIS, Friends


def unsealed_crawl(graph, db):
    coterie.run(Friends(graph), db=db, start=next(iter(graph)), **NO_ANALYSIS)
    return db


def seal(db, accounts, level=0):
    """Store a sealed community with a waiting job, and return its id."""
    with writing(db) as database, transaction(database):
        run = database.conn.execute
        (community,) = run("SELECT count(*) FROM seals").fetchone()
        run(
            "INSERT INTO seals (id, size, sealed_at, conductance, outsider_share, unread, requests, level)"
            " VALUES (?, ?, 0, 0, 0, 0, 0, ?)",
            [community, len(accounts), level],
        )
        run(
            f"INSERT INTO {'wider_members' if level else 'members'} (community, account)"
            " SELECT ?, id FROM accounts WHERE account IN (SELECT value FROM json_each(?))",
            [community, json.dumps(list(accounts))],
        )
        run("INSERT INTO jobs (community) VALUES (?)", [community])
    return community
