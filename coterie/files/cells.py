"""Lines of delimited text as rows of cells, and the quoting that both reading and writing obey.

The `csv` module cannot say whether a cell was quoted, and that decides whether its spaces count and whether its
`#` starts a comment.
"""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from coterie.files import limits
from coterie.files.options import SPACES
from coterie.files.problems import FileError

PLAIN_COMMENT = re.compile(r"[#%]+(?:\s|$)|```|// ")
BLANKS = " \t\r\n\xa0\u3000\u200b\ufeff"
NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?")
DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}(?:[ T].*)?|\d\d?:\d\d(?::.*)?")
MISSING_MARKS = frozenset(
    {"NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", "none", "\\N", "-", ".", "?"}
)
TOTALS = re.compile(r"(?:grand )?totals?:?|sum|summe|gesamt|totaal|totale", re.I)
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?")
_NEEDS_QUOTES = re.compile(rf'[",;|\t\r\n]|^[#%`/{BLANKS}]|[{BLANKS}]$')
_SPACED_CELL = re.compile(r"[^ \t]+")


class Quoted(str):
    """A mark such as NA or Total in quotes, which is how R and Coterie write it when it is a name."""


class Row(NamedTuple):
    line: int
    cells: list[str]  # without empty ones at the end
    marked: bool = False  # starts with a bare # or %, as in "#tag": a comment or an id
    quoted: bool = False  # has a quote


def written(text: str, delimiter: str) -> str:
    """A cell that reads back as `text`, and that no spreadsheet takes for a formula."""
    is_mark = _is_mark(text)
    if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = "'" + text
    if is_mark or _NEEDS_QUOTES.search(text) or delimiter in text:
        return '"' + text.replace('"', '""') + '"'
    return text


def unguarded(cell: str) -> str:
    """Without the apostrophe that `written` puts before a formula."""
    return literal(cell[1:]) if cell.startswith("'") and _FORMULA.match(cell) else cell


def literal(text: str) -> str:
    """The text of a quoted cell."""
    return Quoted(text) if len(text) < 13 and _is_mark(text) else text


def _is_mark(text: str) -> bool:
    return text in MISSING_MARKS or bool(TOTALS.fullmatch(text))


class Splitter:
    """Splits block after block of one file. A quoted cell may span lines, and blocks."""

    def __init__(self, delimiter: str, comments: bool | None = None) -> None:
        self.delimiter, self.comments = delimiter, comments
        self.open_lines: list[str] = []
        self._open_since = self._open_length = 0
        end = r"[ \t]+" if delimiter == SPACES else re.escape(delimiter)
        padding = "" if delimiter == SPACES else " *+" if delimiter == "\t" else r"[ \t]*+"
        quoted = r'"((?:[^"]++|"")*+)'
        self._cell = re.compile(rf'{padding}(?:{quoted}"{padding}|(?!")(.*?))(?:({end})|[\r\n]*\Z)', re.S)
        # networkx ends a line with a dict, whose quotes and commas are Python's.
        bare = rf'(?:(?!{end})[^"])++'
        self._attributes = re.compile(rf"({bare}{end}{bare}){end}(\{{(?:['\"].*)?\}})\s*\Z")
        self._unclosed = re.compile(rf"{padding}{quoted}\Z")

    def rows(self, first_line: int, text: str) -> Iterator[Row]:
        for number, line in enumerate(io.StringIO(text, newline=""), first_line):
            marked = False
            if self.open_lines:
                self._hold(line)
                if line.count('"') % 2 == 0:
                    continue
                number, line, self.open_lines = self._open_since, "".join(self.open_lines), []
            elif not (start := line.lstrip(BLANKS)):
                continue
            elif start[0] in "#%`/" and self.comments is not False:
                marked = start[0] in "#%"
                if PLAIN_COMMENT.match(start) or (marked and self.comments):
                    continue
            attributes = self._attributes.match(line) if "{" in line else None
            if attributes:
                line = attributes[1]
            quoted = '"' in line
            cells = self._quoted(line, number) if quoted else self._bare(line)
            if attributes:
                cells.append(attributes[2])
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(
                    number, [unguarded(cell) for cell in cells] if "'" in line else cells, marked, quoted
                )

    def finish(self) -> None:
        if self.open_lines:
            raise FileError(
                'a quote opens here and never closes. Close it, or write it as "".', self._open_since
            )

    def _bare(self, line: str) -> list[str]:
        if self.delimiter != SPACES:
            return [cell.strip(BLANKS) for cell in line.split(self.delimiter)]
        cells = _SPACED_CELL.findall(line.strip(BLANKS))
        if "#" in line and self.comments is not False and "#" in cells[2:]:
            del cells[cells.index("#", 2) :]
        return cells

    def _quoted(self, line: str, number: int) -> list[str]:
        cells: list[str] = []
        position = len(line) - len(line.lstrip(BLANKS if self.delimiter == SPACES else "\ufeff"))
        while match := self._cell.match(line, position):
            quoted, bare, delimiter = match.groups()
            cells.append(bare.strip(BLANKS) if quoted is None else literal(quoted.replace('""', '"')))
            if delimiter is None:
                return cells
            position = match.end()
        if not self._unclosed.match(line, position):
            raise FileError(
                'text follows a closing quote. Quote the whole cell, with "" for a quote.', number
            )
        self._open_since, self._open_length = number, 0
        self._hold(line)
        return []

    def _hold(self, line: str) -> None:
        self.open_lines.append(line)
        self._open_length += len(line)
        if self._open_length > limits.MAX_LINE_LENGTH:
            self.finish()
