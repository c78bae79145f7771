"""The one place where a command opens a crawl."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.files.atomic import PathLike
from coterie.options import as_path
from coterie.storage import database, past, twins
from coterie.storage.database import actual_path, beside, get_meta, set_meta, stored_path
from coterie.storage.origin import Origin
from coterie.storage.store import Store


@dataclass(frozen=True)
class Stored:
    """What earlier runs decided, or the defaults of a new crawl."""

    source: str | None  # which network the accounts come from
    origin: Origin  # which file or plain server
    opts_out_late: bool  # whether an account that is not fetched may yet turn out to have opted out
    settings: dict[str, Any]
    resolved_starts: set[str]  # digests of the start accounts as they were typed; the journal writes them
    out: Path  # the folder for releases
    release_prefix: str  # of this crawl's releases, so that two crawls can share a folder


class CrawlFile:
    """A crawl's database as a user names it. Making one touches no file; each way in migrates an older format."""

    def __init__(self, db: PathLike) -> None:
        self.path = as_path(db, "--db")

    @property
    def reports(self) -> Path:
        """The folder for the owner's reports."""
        return self._named_after("reports")

    @contextmanager
    def reading(self, at: past.Moment | None = None) -> Iterator[Database]:
        """The crawl as it stands, or stood `at`. Keep the block short: it holds up a running crawl's checkpoints."""
        moment = None if at is None else past.seconds(at)
        with database.reading(self.path) as db:
            if twins.are_expected(db):
                with suppress(database.InUseError), self.writing():  # a running crawl is merging them itself
                    pass
            with database.snapshot(db):
                if moment is not None:
                    past.rewind(db, moment)
                yield db

    def following(self) -> AbstractContextManager[Database]:
        """A reader that may stay open, since each of its queries sees the latest commit."""
        return database.reading(self.path)

    @contextmanager
    def writing(self, *, create: bool = False) -> Iterator[Database]:
        """The one writing connection, or `InUseError` while another process has it."""
        if not create:
            database.check_exists(self.path)
        with database.writing(self.path) as db:
            if twins.are_expected(db):
                twins.merge_twins(db)
            yield db

    def store(self) -> Store:
        """`writing` for the daemon, on a thread of its own."""
        return Store(self.path)

    def stored(self, db: Database) -> Stored:
        out = get_meta(db, "out")
        return Stored(
            source=get_meta(db, "source"),
            origin=Origin(**get_meta(db, "origin", {})),
            opts_out_late=get_meta(db, "opts_out_late", False),
            settings=get_meta(db, "settings", {}),
            resolved_starts={digest for (digest,) in db.conn.execute("SELECT digest FROM typed_starts")},
            out=self.actual(out) if out else self._named_after("releases"),
            release_prefix=get_meta(db, "release_prefix") or f"release-{secrets.token_hex(3)}",
        )

    def keep(self, db: Database, stored: Stored) -> None:
        with database.transaction(db):
            set_meta(db, "source", stored.source)
            set_meta(db, "origin", asdict(stored.origin))
            set_meta(db, "opts_out_late", stored.opts_out_late)
            set_meta(db, "settings", stored.settings)
            set_meta(db, "out", stored_path(stored.out, self.path))
            set_meta(db, "release_prefix", stored.release_prefix)

    def check_source(self, stored: Stored, source: str) -> None:
        if stored.source not in (None, source):
            raise CoterieError(
                f"{self.path} holds a crawl of the source '{stored.source}', not '{source}'. "
                "Name that source, or another database."
            )

    def check_origin(self, stored: Stored, origin: Origin, *, refreshing: bool) -> None:
        if stored.origin.may_become(origin, refreshing=refreshing):
            return
        earlier = stored.origin.address or "a graph in memory"
        if stored.origin.address == origin.address:
            raise CoterieError(
                f"{self.path} holds a crawl of {earlier}, which has changed since. If it is the same network at a "
                "later time, run `coterie refresh` first. Otherwise name another database."
            )
        raise CoterieError(
            f"{self.path} holds a crawl of {earlier}, and two networks cannot be mixed. If the same network is now "
            f"{origin.address or 'this graph'}, pass --moved once. Otherwise name another database."
        )

    def source_of(self, stored: Stored) -> str | Path:
        """What `run` was given as its source, or an error if only the user can say."""
        service = (stored.source or "").partition(" ")[0]
        if address := stored.origin.address:
            return self.actual(address) if service == "file" else address
        if service in ("bluesky", "mastodon", "github"):
            return service
        raise CoterieError(f"{self.path} does not say where its source is. Give the source as `run` took it.")

    def refuse_overwrite(self, *outputs: PathLike | None) -> None:
        """Raise if an output is the database or one of the files that it keeps beside it."""
        own = [self.path.resolve(), *(beside(self.path, suffix) for suffix in ("wal", "shm", "lock"))]
        for output in (as_path(given) for given in outputs if given is not None):
            linked = output.exists() and self.path.exists() and output.samefile(self.path)
            if linked or output.resolve() in own:
                raise CoterieError(
                    f"Writing {output} would replace the input {self.path}. Choose another name."
                )

    def actual(self, stored: str) -> Path:
        """Where a path that the database holds leads."""
        return actual_path(stored, self.path)

    def _named_after(self, suffix: str) -> Path:
        real = self.path.resolve()
        return real.with_name(f"{real.stem}-{suffix}")
