"""A made-up crawl of any size, written straight into a database, for the dashboard's tests and benchmark."""

import json
from pathlib import Path

import numpy as np

from coterie.storage.database import set_meta, transaction, writing


def store_crawl(path: Path, communities: int, mean_size: int = 20, ties_each: int = 5, seed: int = 0) -> None:
    """Sealed communities numbered from 1, an open region a tenth their size, and a frontier twice that.

    Account `n` has the id `id-n` and the handle `handle-n`. Three communities make one live group.
    """
    rng = np.random.default_rng(seed)
    sizes = np.maximum(5, rng.lognormal(np.log(mean_size) - 0.18, 0.6, communities).astype(int))
    sealed = int(sizes.sum())
    fetched = sealed + sealed // 10 + 1
    seen = fetched + sealed // 5 + 1
    blocks = np.append(sizes, fetched - sealed)
    home = np.repeat(np.arange(communities + 1), blocks)

    sources = np.repeat(np.arange(fetched), ties_each)
    inside = (np.cumsum(blocks) - blocks)[home[sources]] + rng.integers(blocks[home[sources]])
    targets = np.where(rng.random(len(sources)) < 0.75, inside, rng.integers(seen, size=len(sources)))
    ties = np.unique((np.minimum(sources, targets) << 32 | np.maximum(sources, targets))[sources != targets])

    with writing(path) as db, transaction(db):
        run = db.conn.execute
        run(
            "WITH RECURSIVE number(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM number LIMIT :seen)"
            " INSERT INTO accounts (id, account, handle, state, position)"
            " SELECT n, 'id-' || n, 'handle-' || n, iif(n < :fetched, 'fetched', 'waiting'),"
            " iif(n < :fetched, n, NULL) FROM number",
            {"seen": seen, "fetched": fetched},
        )
        for part in np.array_split(ties, len(ties) // 10**6 + 1):
            run("INSERT INTO ties SELECT value >> 32, value & 0xFFFFFFFF FROM json_each(?)", [_json(part)])
        db.conn.executemany(
            "INSERT INTO seals (id, size, sealed_at, conductance, outsider_share, unread, requests)"
            " VALUES (?1, ?2, ?3, ?4, ?4 / 2, 0, ?3)",
            zip(
                range(1, communities + 1),
                sizes.tolist(),
                np.cumsum(sizes).tolist(),
                rng.uniform(0.1, 0.4, communities).tolist(),
                strict=True,
            ),
        )
        run("INSERT INTO members SELECT key, value + 1 FROM json_each(?)", [_json(home[:sealed])])
        run("INSERT INTO live_members SELECT key, value / 3 FROM json_each(?)", [_json(home)])
        run("INSERT INTO jobs (community) SELECT id FROM communities")
        run("INSERT INTO events (kind, community, time) SELECT 'sealed', id, 0 FROM communities")
        run("INSERT INTO starts (position, account) VALUES (0, 0)")
        run(
            "UPDATE progress SET fetched = ?1, frontier = ?2, ties = ?3, requests = ?1",
            [fetched, seen - fetched, len(ties)],
        )
        set_meta(db, "source", "a made-up network")


def _json(numbers: np.ndarray) -> str:
    return json.dumps(numbers.tolist())
