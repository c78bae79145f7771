"""The database's tables, and the migrations that bring an older file up to date.

A released migration is never edited: a change is a new entry, with a sample database in tests/storage/samples.
The comments are stored with the tables, so `.schema` in the sqlite3 shell shows them.
"""

import sqlite3

APPLICATION_ID = 0x436F7465  # "Cote"

_FIRST = """
CREATE TABLE meta (
    key   TEXT PRIMARY KEY,
    value TEXT NOT NULL          -- JSON
) WITHOUT ROWID;

CREATE TABLE progress (          -- one row, kept in step with the other tables
    fetched  INTEGER NOT NULL,   -- accounts that have left the frontier, readable or not
    frontier INTEGER NOT NULL,
    ties     INTEGER NOT NULL,
    requests INTEGER NOT NULL
);
INSERT INTO progress VALUES (0, 0, 0, 0);

CREATE TABLE accounts (
    id       INTEGER PRIMARY KEY,  -- from 0, in the order seen; other tables refer to this
    account  TEXT,                 -- the source's stable id; NULL once erased
    handle   TEXT,
    degree   INTEGER,              -- as the source states it; NULL is unknown
    state    TEXT NOT NULL DEFAULT 'waiting',  -- or fetched, partial, private, gone, failed, erased
    listed   INTEGER,              -- how many friends its list really held
    position INTEGER,              -- rises in the order fetched
    reason   TEXT                  -- why the list is partial or unread
);

CREATE TABLE starts (
    position INTEGER PRIMARY KEY,
    account  INTEGER NOT NULL UNIQUE REFERENCES accounts
);

CREATE TABLE ties (                -- each tie once
    source INTEGER NOT NULL REFERENCES accounts,  -- whose list showed it first
    target INTEGER NOT NULL REFERENCES accounts,
    PRIMARY KEY (source, target)
) WITHOUT ROWID;

CREATE TABLE cursors (             -- lists that are read in part
    account INTEGER PRIMARY KEY REFERENCES accounts,
    cursor  TEXT NOT NULL,
    pages   INTEGER NOT NULL,
    listed  INTEGER NOT NULL
);

CREATE TABLE waits (
    host   TEXT PRIMARY KEY,
    until  REAL NOT NULL,          -- seconds since 1970
    reason TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE erased (              -- keyed digests of ids that must not be stored again
    digest   BLOB PRIMARY KEY,
    handle   BLOB,                 -- the digest of its handle, so that its releases can still be found
    scrubbed INTEGER NOT NULL      -- whether the file has been rewritten since
) WITHOUT ROWID;

CREATE TABLE communities (         -- sealed communities, with the evidence as it stood at the seal
    id             INTEGER PRIMARY KEY,
    size           INTEGER NOT NULL,
    sealed_at      INTEGER NOT NULL,  -- accounts fetched by then
    conductance    REAL NOT NULL,
    outsider_share REAL NOT NULL,     -- the best outsider's share of its ties that lead inside
    unread         INTEGER NOT NULL,  -- members whose lists could not be read
    requests       INTEGER NOT NULL   -- requests spent by then
);

CREATE TABLE members (
    account   INTEGER PRIMARY KEY REFERENCES accounts,
    community INTEGER NOT NULL REFERENCES communities
);
CREATE INDEX members_by_community ON members (community);

CREATE TABLE jobs (
    community INTEGER PRIMARY KEY REFERENCES communities,
    state     TEXT NOT NULL DEFAULT 'waiting',  -- or analysed, released, withheld, failed
    plan      TEXT,                -- the release settings that it last ran under, as JSON
    reason    TEXT                 -- why it was withheld or failed
);
CREATE INDEX jobs_by_state ON jobs (state);

CREATE TABLE analyses (
    community         INTEGER PRIMARY KEY REFERENCES communities,
    method            TEXT NOT NULL,
    device            TEXT NOT NULL,
    ties              INTEGER NOT NULL,
    density           REAL NOT NULL,
    clustering        REAL NOT NULL,
    inner_communities INTEGER NOT NULL,
    modularity        REAL NOT NULL,
    seconds           REAL NOT NULL
);

CREATE TABLE inner_members (       -- the communities found inside each sealed one
    community       INTEGER NOT NULL REFERENCES communities,
    account         INTEGER NOT NULL REFERENCES accounts,
    inner_community INTEGER NOT NULL,
    PRIMARY KEY (community, account, inner_community)
) WITHOUT ROWID;

CREATE TABLE live_members (        -- the live partition of everything crawled
    account   INTEGER PRIMARY KEY REFERENCES accounts,
    community INTEGER NOT NULL
);

CREATE TABLE live_events (
    id        INTEGER PRIMARY KEY,
    kind      TEXT NOT NULL,       -- birth, merge or split
    community INTEGER NOT NULL,
    other     INTEGER,
    fetched   INTEGER NOT NULL
);

CREATE TABLE releases (
    id        INTEGER PRIMARY KEY,
    community INTEGER REFERENCES communities,  -- NULL if made from a graph file
    method    TEXT NOT NULL,
    epsilon   REAL,                -- NULL for a structural release
    state     TEXT NOT NULL,       -- staged, published or lost
    folder    TEXT,                -- relative to the database's folder, if it lies below it
    staged    TEXT,                -- where it waits to be moved into place
    report    TEXT                 -- the owner's report, likewise relative
);
CREATE INDEX releases_by_community ON releases (community);

CREATE TABLE ledger (              -- who has been in which release
    account TEXT NOT NULL,         -- the stable id, or its digest once erased
    release INTEGER NOT NULL REFERENCES releases,
    PRIMARY KEY (account, release)
) WITHOUT ROWID;

CREATE TABLE events (
    id        INTEGER PRIMARY KEY,
    kind      TEXT NOT NULL,       -- sealed, analysed, released, withheld or failed
    community INTEGER NOT NULL REFERENCES communities,
    time      REAL NOT NULL        -- seconds since 1970
);

CREATE VIEW frontier AS
    SELECT accounts.id, accounts.account, handle, degree, coalesce(counted.ties, 0) AS refs
    FROM accounts
    LEFT JOIN (SELECT target, count(*) AS ties FROM ties GROUP BY target) AS counted ON target = accounts.id
    WHERE state = 'waiting';

CREATE VIEW edges AS               -- the ties, under stable ids
    SELECT a.account AS source, b.account AS target
    FROM ties JOIN accounts AS a ON a.id = ties.source JOIN accounts AS b ON b.id = ties.target;

INSERT INTO meta VALUES ('salt', json_quote(lower(hex(randomblob(16)))));
"""

_LEVELS = """
ALTER TABLE communities RENAME TO seals;  -- the sealed communities of every level
ALTER TABLE seals ADD COLUMN level INTEGER NOT NULL DEFAULT 0;
ALTER TABLE seals ADD COLUMN strength REAL;    -- how far inner ties exceed chance; random graphs stay under 1.3
ALTER TABLE seals ADD COLUMN missing INTEGER;  -- the members estimated to be unfetched at the seal

CREATE VIEW communities AS         -- level 0, in which no account is twice
    SELECT id, size, sealed_at, conductance, outsider_share, unread, requests FROM seals WHERE level = 0;

CREATE TABLE wider_members (       -- the members of communities above level 0
    community INTEGER NOT NULL REFERENCES seals,
    account   INTEGER NOT NULL REFERENCES accounts,
    PRIMARY KEY (community, account)
) WITHOUT ROWID;
CREATE INDEX wider_members_by_account ON wider_members (account);

CREATE VIEW nested_members AS      -- the members of every level
    SELECT community, account FROM members UNION ALL SELECT community, account FROM wider_members;

CREATE TABLE parts (               -- the earlier communities that lie mostly in a wider one
    community INTEGER NOT NULL REFERENCES seals,
    part      INTEGER NOT NULL REFERENCES seals,
    PRIMARY KEY (community, part)
) WITHOUT ROWID;

ALTER TABLE analyses ADD COLUMN centralities BLOB;  -- of a large community, so that `show` need not wait for them

CREATE TABLE profiles (            -- empty unless the crawl is run with --keep-profiles
    account INTEGER PRIMARY KEY REFERENCES accounts,
    name    TEXT NOT NULL,         -- the display name
    bio     TEXT NOT NULL
);

CREATE TABLE typed_starts (        -- keyed digests of the start accounts as typed, so that each is resolved once
    digest TEXT PRIMARY KEY
) WITHOUT ROWID;
INSERT OR IGNORE INTO typed_starts SELECT each.value FROM meta, json_each(meta.value) AS each
    WHERE meta.key = 'typed_starts';

CREATE INDEX finished_accounts ON accounts (state, position) WHERE state != 'waiting';
"""

# Also of format 2. The tables above hold only the present; what a refresh supersedes moves here.
_HISTORY = """
CREATE TABLE readings (            -- times are seconds since 1970, or NULL if from before they were kept
    account    INTEGER PRIMARY KEY REFERENCES accounts,
    first_read REAL,               -- when the ties that this account is the source of were first seen
    last_read  REAL,
    checked    REAL,               -- when its profile or its list was last seen
    counts     INTEGER,            -- a checksum of its profile's counts when its list was last read
    key        TEXT                -- what the source needs to check it in a batch
);
INSERT INTO readings (account, checked) SELECT id, (SELECT min(time) FROM events) FROM accounts
    WHERE position NOT NULL;
CREATE INDEX readings_by_age ON readings (checked);

CREATE TABLE tie_changes (         -- each life of a tie that a refresh has added or removed
    source     INTEGER NOT NULL REFERENCES accounts,
    target     INTEGER NOT NULL REFERENCES accounts,
    added      INTEGER NOT NULL,   -- whether a refresh found it, not the crawl
    first_seen REAL,
    found_gone REAL                -- NULL while it is in `ties`
);
CREATE INDEX tie_changes_by_source ON tie_changes (source, target);
CREATE INDEX tie_changes_by_target ON tie_changes (target);

CREATE VIEW tie_history AS         -- every tie, past or present
    SELECT source, target, first_seen, found_gone FROM tie_changes
    UNION ALL SELECT source, target, first_read, NULL FROM ties LEFT JOIN readings ON account = source
    WHERE NOT EXISTS (SELECT 1 FROM tie_changes AS c
        WHERE c.source = ties.source AND c.target = ties.target AND found_gone IS NULL);

CREATE TABLE past_seals AS SELECT *, CAST(0 AS REAL) AS ended FROM seals WHERE false;
CREATE UNIQUE INDEX past_seals_by_id ON past_seals (id);

CREATE TABLE past_members (        -- of every level
    community INTEGER NOT NULL,
    account   INTEGER NOT NULL REFERENCES accounts,
    PRIMARY KEY (community, account)
) WITHOUT ROWID;
CREATE INDEX past_members_by_account ON past_members (account);

CREATE TABLE past_parts (
    community INTEGER NOT NULL,
    part      INTEGER NOT NULL,
    PRIMARY KEY (community, part)
) WITHOUT ROWID;

CREATE TABLE successions (
    predecessor INTEGER NOT NULL,  -- in `past_seals`
    successor   INTEGER,           -- NULL if it ended
    kind        TEXT NOT NULL,     -- grew, shrank, changed, merged, split or ended
    time        REAL NOT NULL
);

CREATE TABLE refreshes (
    id       INTEGER PRIMARY KEY,
    began    REAL NOT NULL,
    ended    REAL,                 -- NULL until it is finished, in however many runs
    requests INTEGER NOT NULL,     -- made in all when it began; once it has ended, its own
    open     INTEGER NOT NULL,     -- how many newcomers it may fetch just to leave the frontier empty
    summary  TEXT                  -- JSON
);

CREATE TABLE refresh_queue (       -- the refresh under way
    account INTEGER PRIMARY KEY REFERENCES accounts,
    step    TEXT NOT NULL,         -- to do: check, read or confirm; done: same, whole, partial, unread or failed
    due     INTEGER NOT NULL DEFAULT 0,  -- whether its list is read whatever its counts
    counts  INTEGER                -- as its check found them
);
CREATE INDEX refresh_queue_by_step ON refresh_queue (step);

CREATE TABLE absences (            -- stored ties that a list has lacked, in the refresh under way
    account INTEGER NOT NULL REFERENCES accounts,
    other   INTEGER NOT NULL REFERENCES accounts,
    PRIMARY KEY (account, other)
) WITHOUT ROWID;
CREATE INDEX absences_by_other ON absences (other);

INSERT INTO meta SELECT 'twins_expected', 'true' FROM meta WHERE key = 'source' AND value LIKE '"mastodon%';

-- In `releases`, a state may also be withdrawing or withdrawn, and epsilon is also NULL if the noise was seeded.
ALTER TABLE releases ADD COLUMN flags TEXT NOT NULL DEFAULT '[]';  -- warnings for the owner, as JSON
ALTER TABLE ledger ADD COLUMN node INTEGER;  -- the account's number in a release of this crawl, for the audit
"""

_NAME_INDEX = """
CREATE TABLE name_index (          -- marks of ids and handles, by which Coterie finds an account; internal
    bucket  INTEGER PRIMARY KEY,
    entries BLOB NOT NULL
);
DROP INDEX IF EXISTS accounts_by_id;      -- some files of format 2 have these, which slow a crawl
DROP INDEX IF EXISTS accounts_by_handle;
"""

MIGRATIONS = [_FIRST, _LEVELS + _HISTORY, _NAME_INDEX]


def migrate(connection: sqlite3.Connection) -> None:
    """Apply each missing migration in a transaction of its own."""
    (current,) = connection.execute("PRAGMA user_version").fetchone()
    for version, script in enumerate(MIGRATIONS[current:], current + 1):
        try:
            connection.executescript(
                f"BEGIN IMMEDIATE; {script}; PRAGMA application_id = {APPLICATION_ID};"
                f"PRAGMA user_version = {version}; COMMIT;"
            )
        except sqlite3.Error:
            connection.rollback()
            raise
