"""The options that decide what a file leaves open. The command line imports this, so it stays light."""

import codecs
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from coterie.errors import CoterieError
from coterie.files.problems import FileError
from coterie.options import Option, flag, validate_fields

TABLE_FORMATS = ("edgelist", "csv", "tsv", "xlsx", "parquet")
FORMATS = (
    *TABLE_FORMATS,
    "graphml",
    "gexf",
    "gml",
    "pajek",
    "dl",
    "json",
    "gdf",
    "sif",
    "tgf",
    "metis",
    "mtx",
    "cmty",
)
LAYOUTS = ("edges", "matrix", "lists", "two-mode", "two-mode-matrix")
EDGE_VALUES = ("weight", "probability", "ignore")
DECIMAL_MARKS = ("point", "comma")
SPACES = " "  # as a delimiter: any run of spaces and tabs
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_OPTIONS = {
    "format": Option(str, choices=FORMATS),
    "layout": Option(str, choices=LAYOUTS),
    "edge_values": Option(str, choices=EDGE_VALUES),
    "decimal": Option(str, choices=DECIMAL_MARKS),
    **dict.fromkeys(["encoding", "delimiter"], Option(str)),
    **dict.fromkeys(["header", "comments"], Option(bool)),
}


@dataclass(frozen=True)
class Reading:
    """None leaves a choice to the reader. `coterie.read_graph` describes each."""

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    columns: str | Sequence[str | int] | None = None
    edge_values: str | None = None
    decimal: str | None = None
    comments: bool | None = None
    sheet: str | None = None
    layout: str | None = None
    missing: str | Sequence[str] | None = None

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Reading":
        known = [field.name for field in fields(cls)]
        for name in options.keys() - known:
            raise CoterieError(f"There is no reading option {name!r}. Choose from {', '.join(known)}.")
        return cls(**options)

    def __post_init__(self) -> None:
        validate_fields(self, _OPTIONS)
        if self.delimiter is not None and (not self.delimiter or set(self.delimiter) & set('"\r\n')):
            raise CoterieError(
                "--delimiter cannot be empty, a quote or a line break. Try , ; | tab or space."
            )
        if self.encoding is not None and not is_text_encoding(self.encoding):
            raise CoterieError(
                f"There is no encoding {self.encoding!r}. Try utf-8, utf-16, cp1252 or cp1251."
            )

    def refuse(self, kind: str, *names: str) -> None:
        """An option that cannot apply is an error, lest the user think that it did."""
        for name in names:
            if getattr(self, name) is not None:
                raise FileError(f"{flag(name)} does not apply to {kind}. Leave it out.")


def listed(option: str | Sequence[str | int] | None) -> list[str]:
    """The items of an option such as --columns."""
    if option is None:
        return []
    items = option if isinstance(option, Iterable) and not isinstance(option, str) else str(option).split(",")
    return [str(item).strip() for item in items]


def is_text_encoding(name: str) -> bool:
    try:
        "a".encode(name)
        return codecs.lookup(name).name not in ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
    except (LookupError, ValueError):
        return False
