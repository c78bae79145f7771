"""Reading sealed communities, their members and their profiles. Accounts go by their numbers."""

from typing import Any, TypedDict, cast

import numpy as np
import orjson
from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.graph import Ints
from coterie.storage.lineage import absence_note

UNSEALED = -1

_MEMBERS = "SELECT account FROM nested_members WHERE community = ?1"
_SEALS = "SELECT id, level, size, strength, missing, conductance, unread, sealed_at FROM seals"


class SealRow(TypedDict):
    id: int
    level: int
    size: int
    strength: float | None  # None in a seal from before it was measured, as is `missing`
    missing: int | None
    conductance: float
    unread: int
    sealed_at: int


def seal(db: Database, community: int) -> SealRow:
    if found := _seals(db, "id = ?", community):
        return found[0]
    note = absence_note(db, community) or " `coterie status --all` lists them."
    raise CoterieError(f"There is no sealed community {community}.{note}")


def seal_ids(db: Database, after: int = -1) -> list[int]:
    return [id_ for (id_,) in db.conn.execute("SELECT id FROM seals WHERE id > ? ORDER BY id", [after])]


def seals_holding(db: Database, account: int) -> list[SealRow]:
    return _seals(db, "id IN (SELECT community FROM nested_members WHERE account = ?)", account)


def parts_of(db: Database, community: int) -> list[SealRow]:
    return _seals(db, "id IN (SELECT part FROM parts WHERE community = ?)", community)


def seals_around(db: Database, community: int) -> list[SealRow]:
    return _seals(db, "id IN (SELECT community FROM parts WHERE part = ?)", community)


def member_numbers(db: Database, community: int) -> Ints:
    return np.sort(_integers(db, f"SELECT group_concat(account) FROM ({_MEMBERS})", community)[0])


def member_columns(db: Database, community: int) -> dict[str, list[Any]]:
    """A value for each member, in the order of their numbers. A list that was read whole gives the degree."""
    return _columns(
        db,
        f"""
        SELECT accounts.account AS node, handle, state, name, bio,
            iif(state = 'fetched', coalesce(listed, degree), max(degree, coalesce(listed, 0))) AS degree,
            (SELECT min(inner_community) FROM inner_members WHERE community = ?1 AND account = id)
                AS inner_community
        FROM accounts LEFT JOIN profiles ON profiles.account = id WHERE id IN ({_MEMBERS}) ORDER BY id
        """,
        community,
    )


def centrality_record(db: Database, community: int) -> bytes | None:
    row = db.conn.execute("SELECT centralities FROM analyses WHERE community = ?", [community]).fetchone()
    return cast("bytes | None", row and row[0])


def account_columns(db: Database, accounts: Ints) -> dict[str, list[Any]]:
    """A value for each of `accounts`, in their order. `community` is of level 0, or None."""
    return _columns(
        db,
        "SELECT accounts.account AS node, handle, state, community FROM json_each(?)"
        " CROSS JOIN accounts ON accounts.id = value LEFT JOIN members ON members.account = value",
        _json(accounts),
    )


def start_numbers(db: Database) -> list[int]:
    return [account for (account,) in db.conn.execute("SELECT account FROM starts ORDER BY position")]


def leaving_ties(db: Database, accounts: Ints) -> tuple[Ints, Ints]:
    """The ties with one end among `accounts`: those ends, and the others."""
    half = "SELECT group_concat({0}), group_concat({1}) FROM ties WHERE {0} IN chosen AND +{1} NOT IN chosen"
    chosen = "WITH chosen AS MATERIALIZED (SELECT value FROM json_each(?)) "
    near, far = np.hstack(
        [
            _integers(db, chosen + half.format(*ends), _json(accounts))
            for ends in (("source", "target"), ("target", "source"))
        ]
    )
    return near, far


def ties_between_communities(db: Database) -> tuple[Ints, Ints]:
    """The ends of each tie that joins two communities of level 0."""
    sources, targets = _integers(
        db,
        "SELECT group_concat(source), group_concat(target) FROM members AS near"
        " CROSS JOIN ties ON source = near.account CROSS JOIN members AS far ON far.account = target"
        " WHERE near.community != far.community",
    )
    return sources, targets


def homes(db: Database, accounts: Ints) -> Ints:
    """The community of level 0 that each of `accounts` is in, or `UNSEALED`."""
    unique, places = np.unique(accounts, return_inverse=True)
    (found,) = _integers(
        db,
        f"SELECT group_concat(coalesce(community, {UNSEALED})) FROM json_each(?)"
        " LEFT JOIN members ON account = value",
        _json(unique),
    )
    return found[places]


def has_profiles(db: Database) -> bool:
    return db.conn.execute("SELECT 1 FROM profiles LIMIT 1").fetchone() is not None


def profile_texts(db: Database, accounts: Ints) -> dict[int, str]:
    found = _columns(
        db,
        "SELECT account, name || char(10) || bio AS text FROM json_each(?) CROSS JOIN profiles ON account = value",
        _json(accounts),
    )
    return dict(zip(found["account"], found["text"], strict=True))


def profile_sample(db: Database, most: int) -> Ints:
    """Accounts that have a profile, spread evenly over the crawl and found without a scan."""
    (last,) = db.conn.execute("SELECT coalesce(max(account), -1) FROM profiles").fetchone()
    marks = np.linspace(0, last, min(most, last + 1)).round().astype(np.int64)
    following = "SELECT (SELECT min(account) FROM profiles WHERE account >= value) AS found FROM json_each(?)"
    return np.unique(_integers(db, f"SELECT group_concat(found) FROM ({following})", _json(marks))[0])


def _seals(db: Database, condition: str, value: int) -> list[SealRow]:
    """From the smallest to the widest."""
    return cast(
        "list[SealRow]", list(db.query(f"{_SEALS} WHERE {condition} ORDER BY level, size, id", [value]))
    )


def _columns(db: Database, query: str, *parameters: Any) -> dict[str, list[Any]]:
    """As one JSON array a column: `sqlite3` would give up the GIL for each row."""
    names = [name for name, *_ in db.conn.execute(f"SELECT * FROM ({query}) LIMIT 0", parameters).description]
    arrays = ", ".join(f'json_group_array("{name}")' for name in names)
    packed = db.conn.execute(f"SELECT {arrays} FROM ({query})", parameters).fetchone()
    return dict(zip(names, map(orjson.loads, packed), strict=True))


def _integers(db: Database, query: str, *parameters: Any) -> list[Ints]:
    """An array for each `group_concat` in the query's one row."""
    packed = db.conn.execute(query, parameters).fetchone()
    return [np.fromstring(text or "", np.int64, sep=",") for text in packed]


def _json(numbers: Ints) -> str:
    return orjson.dumps(numbers.tolist()).decode()
