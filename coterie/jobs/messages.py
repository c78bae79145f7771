"""What the daemon and its worker process say to each other, as pickles on a pipe that only they hold."""

import pickle
from dataclasses import dataclass, field
from pathlib import Path

from coterie.privacy import ReleasePlan
from coterie.storage.staging import Draft

HEADER_BYTES = 8


@dataclass(frozen=True)
class Recipe:
    """The first message: how every job of this run is done."""

    db: Path
    out: Path
    prefix: str  # of this database's releases, so that two crawls can share a folder
    reports: Path
    detect: str
    device: str
    plan: ReleasePlan | None
    scheduler: str | None
    seed: int | None


@dataclass(frozen=True)
class Job:
    community: int
    release: bool
    refusal: str | None = None  # why the ledger allows no release


@dataclass(frozen=True)
class Outcome:
    community: int
    state: str  # as in the table `jobs`
    reason: str | None = None
    seconds: float = 0.0
    size: int | None = None  # of the community as it was analysed
    measures: dict[str, object] | None = None
    inner_members: list[tuple[int, int]] = field(default_factory=list)
    draft: Draft | None = None
    refused: bool = False  # by the ledger, which a later run may ask again with other limits


@dataclass(frozen=True)
class Blocked:
    """No job is at fault, and none can be done: the cluster is away, or for good, the disk refuses."""

    reason: str
    passing: bool


def framed(message: object) -> bytes:
    body = pickle.dumps(message)
    return len(body).to_bytes(HEADER_BYTES) + body
