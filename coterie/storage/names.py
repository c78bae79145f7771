"""Ids and handles stay on disk. In memory they would be most of a crawl, and few are ever needed again."""

from sqlite_utils import Database

AccountRow = tuple[int, str, str | None, int | None]  # number, id, handle, degree

_KEPT = 50_000  # the accounts seen last are the likeliest to be fetched next

# The indexes of ids and handles are sorted within runs of accounts, so a search asks each run.
_IN_ANY_RUN = """
    id >> 13 IN (
        WITH RECURSIVE runs(run) AS (
            SELECT max(id) >> 13 FROM main.accounts UNION ALL SELECT run - 1 FROM runs WHERE run > 0
        ) SELECT run FROM runs
    )
"""


class Names:
    """The id and handle of each account number, whether or not its row has been committed yet."""

    def __init__(self, reader: Database, stored: int) -> None:
        self._reader = reader
        self._first = stored
        self._recent: list[AccountRow] = []  # numbered from `_first`

    def add(self, rows: list[AccountRow]) -> None:
        self._recent += rows

    def of(self, number: int) -> tuple[str, str | None]:
        if number >= self._first:
            return self._recent[number - self._first][1:3]
        ((id_, handle),) = self._reader.conn.execute(
            "SELECT account, handle FROM accounts WHERE id = ?", [number]
        )
        return id_, handle

    def drop_stored(self) -> None:
        """Let go of the older rows that have reached the database."""
        if len(self._recent) > _KEPT:
            dropped = min(count_accounts(self._reader) - self._first, len(self._recent) - _KEPT)
            del self._recent[:dropped]
            self._first += dropped


def count_accounts(db: Database) -> int:
    ((count,),) = db.conn.execute("SELECT coalesce(max(id) + 1, 0) FROM main.accounts")
    return int(count)


def find_account(db: Database, id_: str) -> tuple[int, str | None] | None:
    """The number and handle of the account with this stable id."""
    rows = db.conn.execute(
        "SELECT id, handle FROM main.accounts INDEXED BY accounts_by_id"
        f" WHERE {_IN_ANY_RUN} AND substr(account, -6) = substr(?1, -6) AND +account = ?1",
        [id_],
    )
    return next(iter(rows.fetchall()), None)


def handles_beginning(db: Database, prefix: str) -> list[tuple[str, str]]:
    """The ids and handles of the accounts whose handle, in lower case, begins with `prefix`."""
    return db.conn.execute(
        f"SELECT account, handle FROM main.accounts INDEXED BY accounts_by_handle WHERE {_IN_ANY_RUN}"
        " AND lower(substr(handle, 1, 6)) BETWEEN substr(?1, 1, 6) AND substr(?1, 1, 6) || char(0x10FFFF)"
        " AND handle NOT NULL AND lower(substr(handle, 1, length(?1))) = ?1 ORDER BY +id",
        [prefix],
    ).fetchall()
