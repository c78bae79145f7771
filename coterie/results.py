"""The results that are plain dicts, with the keys that `--json` prints."""

from collections.abc import Iterable
from typing import Any, Generic, NotRequired, TypedDict, TypeVar

from coterie.extras import require

Row = TypeVar("Row")


class Rows(list[Row], Generic[Row]):
    """A list of dicts, which `to_pandas()` turns into a DataFrame."""

    def __init__(self, rows: Iterable[Row], columns: Iterable[str]) -> None:
        super().__init__(rows)
        self.columns = list(columns)

    def to_pandas(self) -> Any:
        return require("pandas").DataFrame(self, columns=self.columns)


class Community(TypedDict):
    """A sealed community, its evidence at the seal, and what became of it."""

    id: int
    level: int
    size: int
    strength: float | None  # how far its inner ties exceed chance; None if sealed by an older Coterie
    missing: int | None  # the members estimated to be unfetched; likewise
    conductance: float
    unread: int  # members whose lists could not be read
    sealed_at: int  # accounts fetched by then
    state: str  # waiting, analysed, released, withheld or failed
    reason: str | None  # why it was withheld or failed
    inner_communities: int | None  # None until it is analysed, as are the next two
    modularity: float | None
    device: str | None
    release: str | None  # the folder
    report: str | None
    flags: dict[str, str]  # warnings on its release, by their keys
    requests: int
    outsider_share: float


class Member(TypedDict):
    """A row of `export members`. Centralities are of the community's own graph."""

    node: str  # the stable id
    handle: str | None
    url: str | None
    community: int
    level: int
    inner_community: int | None
    degree: int | None
    degree_inside: int
    pagerank: float
    betweenness: float
    betweenness_sampled: bool
    core: int
    belonging: float | None  # the share of its ties that stay inside
    state: str
    name: NotRequired[str | None]  # this and the rest only with `keep_profiles`
    bio: NotRequired[str | None]
    community_words: NotRequired[str | None]
    inner_words: NotRequired[str | None]


class Level(TypedDict):
    """One of the sealed communities that hold a start."""

    id: int
    level: int
    size: int


class Unsealed(TypedDict):
    """The best group that a start has had since its last seal."""

    size: int
    missing: int  # unfetched accounts that are tied to it like a member
    strength: float
    central: list[str]  # the handles or ids of the few members with most ties inside


class Start(TypedDict):
    account: str
    handle: str | None
    state: str
    community: int | None  # of level 0
    levels: list[Level]  # the lowest first
    candidate: Unsealed | None


class Pause(TypedDict):
    host: str
    until: float  # seconds since 1970
    reason: str


class PastRelease(TypedDict):
    id: int
    community: int | None  # None unless it is of exactly one
    method: str
    epsilon: float | None  # None if no epsilon bounds it
    folder: str | None
    report: str | None
    flags: dict[str, str]  # warnings, by their keys


class Status(TypedDict):
    """Where a crawl stands. Counts cover every run on its database."""

    source: str | None
    tie_rule: str | None
    fetched: int
    frontier: int
    ties: int
    requests: int
    sealed: int
    sealed_accounts: int
    sealed_wider: int  # `sealed` and `sealed_accounts` are of level 0
    levels: int
    requests_per_sealed_account: float | None
    backlog: int  # communities that wait for analysis
    released: int
    withheld: int
    failed_jobs: int
    epsilon_spent: float  # the most that any account has spent
    max_epsilon: float  # the ledger's cap
    guarantees_ended: int  # accounts of private releases for whom no epsilon bounds all that is released
    partial: int  # this and the next four count the accounts in that state
    private: int
    gone: int
    failed: int
    erased: int
    waits: list[Pause]
    starts: list[Start]
    communities: list[Community]  # of level 0
    wider_communities: list[Community]
    releases: list[PastRelease]
    out: str | None  # the folder for the daemon's releases


class Demo(Status):
    """The status of the demo's crawl, with where it was written and how other strategies compare."""

    folder: str
    plot: str | None
    comparison: dict[str, Any] | None  # `Replay.to_dict()`


class Forgotten(TypedDict):
    """What `forget` did."""

    account: str
    found: bool
    similar: list[str]  # stored handles like it, if it was not found
    releases: list[PastRelease]  # those that it is in, which are yours to withdraw


class Succession(TypedDict):
    predecessor: int
    successor: int | None  # None if it ended
    kind: str  # grew, shrank, changed, merged, split or ended


class Refreshed(TypedDict):
    """What a refresh found, over all the runs that it took."""

    began: float  # seconds since 1970
    finished: bool  # False if `max_requests` stopped it
    requests: int
    checked: int  # accounts
    lists_read: int
    failed: int  # accounts that could not be asked, and are left as they were
    added: int  # ties
    removed: int
    gone: int  # accounts that may come back
    erased: int
    releases: list[PastRelease]  # those that hold a newly erased account, which are yours to withdraw
    communities: list[Succession]


class Scores(TypedDict):
    """Measures of a partition. One that is not defined for it is None."""

    nodes: int
    covered_nodes: int
    overlapping_nodes: int
    communities: int
    modularity: float
    conductance: float | None
    internal_density: float | None
    cut_ratio: float | None
    wcc: float | None
    compared_nodes: NotRequired[int]  # this and the rest only with a truth
    true_communities: NotRequired[int]
    nmi: NotRequired[float | None]
    f_same: NotRequired[float | None]
    overlapping_nmi: NotRequired[float]
    omega: NotRequired[float]
    jaccard: NotRequired[float]
    average_f1: NotRequired[float]
