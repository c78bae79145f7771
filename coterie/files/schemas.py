"""What each kind of table holds, and the names under which people's headers give it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from coterie.files.names import matching_pair, plain_name
from coterie.files.problems import FileError, shown

MAX_NAMED_COLUMNS = 1000
_NOUN = "(?:node|vertex|user|account|actor|person|character|name|id|nodeid|userid|numericid|protein|gene|v)"
_AFTER = f"(?:{_NOUN}|label|handle|screenname|did)?"


@dataclass(frozen=True)
class Schema:
    """Each column has patterns for its name, the best first. A name is matched as `plain_name` gives it."""

    required: dict[str, Sequence[str]]
    optional: dict[str, Sequence[str]] = field(default_factory=dict)

    def find(self, header: Sequence[str]) -> dict[str, int]:
        """The position of each column that `header` names."""
        names = [plain_name(name) for name in header]
        found: dict[str, int] = {}
        for column, patterns in (self.required | self.optional).items():
            for pattern in (re.escape(plain_name(column)), *patterns):
                free = (
                    at
                    for at, name in enumerate(names)
                    if at not in found.values() and re.fullmatch(pattern, name)
                )
                if (position := next(free, None)) is not None:
                    found[column] = position
                    break
        return found

    def is_named_by(self, header: Sequence[str]) -> bool:
        worded = [name for name in header if not name.isdecimal()]
        return (
            len(self.required) <= len(worded) <= MAX_NAMED_COLUMNS
            and self.find(header).keys() >= self.required.keys()
        )

    def locate(self, header: Sequence[str] | None, width: int, line: int | None) -> dict[str, int]:
        """Positions by name where the header tells, and else by order if that leaves no choice."""
        if header is None:
            return {column: position for position, column in enumerate(self.required)}
        found = self.find(header)
        names = [plain_name(name) for name in header]
        for position in found.values():
            if names.count(names[position]) > 1:
                raise FileError(
                    f"two columns are called {shown(header[position])}. Choose by number with --columns.",
                    line,
                )
        missing = [column for column in self.required if column not in found]
        spare = [at for at in range(width) if at not in found.values() and at < len(names) and names[at]]
        if missing and len(missing) != len(spare):
            raise FileError(
                f"no column is called {' or '.join(missing)}; there are {', '.join(map(shown, header[:12]))}. "
                f"Rename them, or pass --columns {','.join(self.required).upper()} with their names or numbers.",
                line,
            )
        return found | dict(zip(missing, spare, strict=False))


class _EdgeSchema(Schema):
    def find(self, header: Sequence[str]) -> dict[str, int]:
        """A matching pair comes first, so that in "from,to,source" the last is not an end."""
        pair = matching_pair(header) if len(header) <= MAX_NAMED_COLUMNS else None
        if pair is None:
            return super().find(header)
        return dict(zip(self.required, pair, strict=True)) | Schema({}, self.optional).find(header)


EDGES = _EdgeSchema(
    {
        "source": (
            f"(?:source|src|from|start){_AFTER}",
            f"{_NOUN}(?:1|a|from|source)",
            f"(?:follower|sender|ego){_AFTER}",
            "(?:user|account|person|node)(?:id|name)?|name",
        ),
        "target": (
            f"(?:target|tgt|trg|dst|dest|destination|to|end){_AFTER}",
            f"{_NOUN}(?:2|b|to|target)",
            f"(?:followee|followed|following|receiver|recipient|alter|friend){_AFTER}",
        ),
    },
    {"weight": ("weights|edgeweight",), "probability": ("prob|probabilities",)},
)
_NODE = (f"(?:node|vertex|account|user){_AFTER}", "id|did", "name|member|handle|screenname", "label")
NODES = Schema({"node": _NODE})
MEMBERSHIPS = Schema(
    {
        "node": _NODE,
        "community": (
            "(?:community|cluster|modularityclass|membership|partition|module)(?:id|label|name)?",
            "(?:group|block|class)(?:id)?",
        ),
    }
)
RATINGS = Schema(
    {
        "user": ("(?:user|customer|reviewer|account|rater|u)(?:id|name)?",),
        "item": (
            "(?:item|movie|product|book|film|business|i)(?:id)?",
            "isbn|asin",
            "(?:item|movie)?(?:title|name)",
        ),
        "rating": ("(?:book|user|movie)?ratings?", "score|stars|overall|value"),
    }
)
ACCOUNTS = Schema({"account": ("accounts", *_NODE, "start|seeds?|login|users|handles|acct")})
