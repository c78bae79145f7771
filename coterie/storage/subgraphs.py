"""Chosen accounts of a crawl, by their numbers in rising order, and the ties among them."""

import json
from collections.abc import Sequence

import numpy as np
from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.graph import Graph, Ints
from coterie.storage.communities import member_numbers, seal
from coterie.storage.scans import ties_from

_GIVEN = "(SELECT value FROM json_each(?))"
_AT_ONCE = 20_000  # accounts whose ids or ties are read in one text


def members(db: Database, communities: Sequence[int]) -> Ints:
    return np.unique(np.concatenate([member_numbers(db, seal(db, id_)["id"]) for id_ in communities]))


def fetched_accounts(db: Database) -> Ints:
    """Those whose lists were read, and the sealed communities' members whose lists could not be."""
    query = "SELECT id FROM accounts WHERE state IN ('fetched', 'partial') UNION SELECT account FROM nested_members"
    return np.unique(np.array(db.conn.execute(query).fetchall(), np.int64))


def listed_accounts(db: Database, ids: Sequence[str]) -> Ints:
    """Refuses an account whose list is not wholly read: which of its ties are known would depend on other ties."""
    whole = f"SELECT account, id FROM accounts WHERE state IN ('fetched', 'private', 'gone') AND account IN {_GIVEN}"
    found = dict(db.conn.execute(whole, [json.dumps(list(ids))]).fetchall())
    if missing := [id_ for id_ in ids if id_ not in found]:
        raise CoterieError(
            f"{len(missing):,} of --members, such as {missing[0]!r}, have not been fetched in full. List stable "
            "ids, and give the same file to `coterie run --start`."
        )
    return np.array(sorted(found.values()), np.int64)


def account_ids(db: Database, accounts: Ints) -> list[str]:
    ids = []
    for batch in np.array_split(accounts, 1 + len(accounts) // _AT_ONCE):
        # One row for many, since each row would wait its turn for the GIL.
        ((text,),) = db.conn.execute(
            f"SELECT json_group_array(account) FROM (SELECT account FROM accounts WHERE id IN {_GIVEN} ORDER BY id)",
            [json.dumps(batch.tolist())],
        )
        ids += json.loads(text)
    return ids


def graph_among(db: Database, accounts: Ints, *, named: bool = True) -> Graph:
    """Node `i` is `accounts[i]`. Its id is the account's stable id, or `i` if the graph is not to be `named`."""
    ends = []
    for batch in np.array_split(accounts, 1 + len(accounts) // _AT_ONCE):
        ties = np.array(ties_from(db, batch), np.int64)
        ends.append(np.searchsorted(accounts, ties[:, np.isin(ties[1], accounts)]))
    sources, targets = np.concatenate(ends, axis=1)
    return Graph.from_edges(sources, targets, account_ids(db, accounts) if named else range(len(accounts)))
