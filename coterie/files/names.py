"""What the names in a header mean: which two are the ends of a tie, and which kind of thing a column holds."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(word + ending for word in text.split() for ending in ("", "s"))


PEOPLE = _words(
    "user account actor person people character char member student pupil child employee author respondent "
    "participant subject ego player director customer hero individual agent woman women animal manager mentor "
    "mentee teacher supervisor advisor boss owner leader artist speaker who whom node vertex protein gene"
)
THINGS = _words(
    "group event club movie film item product page paper article publication book comic company firm board "
    "organization organisation org committee project course meeting affiliation team tag hashtag topic keyword "
    "post thread tweet repo repository venue place location institution bill scene episode forum subreddit channel"
)
NOMINATIONS = _words(
    "friend name choice nomination nom nominee alter contact neighbor neighbour partner peer mention target to "
    "colleague collaborator coauthor connection know advice tie link follow following follower"
)
IDENTIFIERS = _words("id name label handle screenname username did no number code key index")
TRAITS = _words(
    "label name gender sex age community cluster class modularity partition membership faction party type category "
    "role department dept grade race colour color size degree pagerank betweenness centrality attribute "
    "description country city status title reciprocated mutual directed"
)
TIMES = _words(
    "t time timestamp date datetime year month day week wave period created onset terminus duration"
)
# A column of such a name says whether, or how strongly, its row is a tie.
STRENGTHS = _words(
    "weight w value count n num freq frequency strength total tie tied edge link linked connected connection "
    "friend friendship know known advice relation related present exist adjacent nominated contact interaction "
    "met talk like trust help"
)
AMOUNTS = _words(
    "weight value count n num freq frequency strength total score rating amount probability prob"
)

# In the name of a file or a sheet.
NODE_TABLE = re.compile(
    r"(?!.*(?:edge|link|ties))(?:nodes?(?:list)?|vertices|vertex|attributes?|attrs?|actors|people)(?![a-z])",
    re.I,
)

_NOUN = "|".join(sorted(PEOPLE | {"id", "name", "v"}))
_ID = f"(?:{_NOUN})?(?:id|numericid|name|label|handle|screenname|did)?"
# The two ends have the same name but for these, which come before or after it. The best come first.
_ROLES = (
    ("source|src", "target|tgt|trg|dst|dest|destination"),
    ("from", "to"),
    ("sender|send", "receiver|receive|recipient"),
    ("ego", "alter"),
    ("follower", "followee|followed|following"),
    ("origin", "dest|destination"),
    ("citing", "cited"),
    ("nominator", "nominee"),
    ("caller", "callee"),
    ("von|quelle|origen|origem|source", "nach|ziel|destino|cible"),
)
_SERIALS = (("1", "2"), ("a", "b"), ("i", "j"))


@lru_cache(4096)
def plain_name(name: str) -> str:
    """Lower case, letters and digits only, and without a type or unit, as in "user_id:token" or "Weight (n)"."""
    name = re.sub(r"(?<=\w)(:\w+|\s*\([^()]*\))$", "", unicodedata.normalize("NFKC", name[:200]))
    return re.sub(r"[\W_]+", "", name.casefold())


def words_of(name: str) -> set[str]:
    """Those of "user_id", "userId", "userid" or "Friend 2"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-z]{4})(?=id$)", " ", name[:200])
    return set(re.findall(r"[^\W\d_]+", spaced.casefold()))


def is_column_name(name: str) -> bool:
    known = PEOPLE | THINGS | NOMINATIONS | IDENTIFIERS | TRAITS | TIMES | STRENGTHS | AMOUNTS
    return any(len(word) > 1 for word in words_of(name) & known)


def series_of(name: str) -> str | None:
    """What "friend_1", "2nd friend" and "third friend" share with their like."""
    plain = plain_name(name)
    ordinal = re.fullmatch(r"(?:first|second|third|fourth|fifth|\d+(?:st|nd|rd|th))(.+)", plain)
    numbered = re.fullmatch(r"(.*?)\d+(\D*)", unicodedata.normalize("NFKC", name[:200]).casefold())
    if ordinal:
        return ordinal[1]
    return plain_name(numbered[1] + numbered[2]) if numbered else None


def matching_pair(header: Sequence[str]) -> tuple[int, int] | None:
    """The best two columns that are named as the two ends of a tie, such as from_user and to_user."""
    targets = {key: at for at, name in reversed(list(enumerate(header))) for key in _roles_of(name, 1)}
    pairs = []
    for at, name in enumerate(header):
        for rank, rest in _roles_of(name, 0):
            is_id = bool(re.fullmatch(_ID, rest))
            if (rank, rest) in targets and (
                is_id or not words_of(name) & (TRAITS - IDENTIFIERS | TIMES | AMOUNTS)
            ):
                pairs.append((not is_id, bool(rest), "id" not in rest, rank, at, targets[rank, rest]))
    return min(pairs)[-2:] if pairs else None


@lru_cache(4096)
def _roles_of(name: str, end: int) -> list[tuple[int, str]]:
    """The rank of each role in which it could name the source (0) or the target (1), and the rest of the name."""
    patterns = [f"(?:{role[end]})(.*)|(.+)(?:{role[end]})" for role in _ROLES]
    patterns += [f"((?=..){_ID}){serial[end]}" for serial in _SERIALS]
    matches = enumerate(re.fullmatch(pattern, plain_name(name)) for pattern in patterns)
    return [(rank, match[match.lastindex or 0]) for rank, match in matches if match]
