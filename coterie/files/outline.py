"""Where a table's title, header and data lie, judged from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from coterie.files.cells import DATE, MISSING_MARKS, NUMBER, Row
from coterie.files.names import is_column_name, plain_name, series_of
from coterie.files.options import Reading, listed
from coterie.files.problems import FileError, Notes, shown
from coterie.files.schemas import Schema

MAX_TITLE_ROWS = 30
WORDS = re.compile(r"(?!#\w|inf)\D+")  # and not a spoilt number
UNIT = re.compile(r"\(.*\)|\[.*\]|-?|id|name|text|str(?:ing)?|int(?:eger)?|float|number|numeric", re.I)


@dataclass
class Outline:
    header: Row | None
    first_line: int  # no row of data starts before it
    width: int
    numeric: bool = False  # the first rows of data start with numbers
    example: Row | None = None  # the first of them


def find_outline(rows: Sequence[Row], schema: Schema, reading: Reading, notes: Notes) -> Outline:
    if not rows:
        raise FileError("it has no rows. Check that it is the right file.")
    needed = len(schema.required)
    header_at = None if reading.header is False else _named_header(rows, schema, reading)
    start = header_at
    if start is None:
        start = _title_length(rows, needed, reading) if needed > 1 else 0
        may_guess = reading.header is None and needed > 1
        first, rest = rows[start], rows[start + 1 :]
        if reading.header or (
            may_guess and (_heads_numbers(first, rest) or _heads_words(first, rest, schema))
        ):
            header_at = start
            if not (reading.header or (_start_with_numbers(rest) and any(map(is_column_name, first.cells)))):
                notes.doubt(
                    "header",
                    f"Line {first.line} ({_joined(first)}) was taken for a header. "
                    "If it is data, pass --no-header.",
                )
    if titles := [row for row in rows[:start] if not row.marked]:
        notes.doubt("title", f"Skipped the title from line {titles[0].line} ({_joined(titles[0])}).")
    header = None if header_at is None else rows[header_at]
    data = rows[start + (header is not None) :]
    if header and _gives_units(data):
        notes.doubt(
            "units", f"Skipped line {data[0].line} ({_joined(data[0])}), which describes the columns."
        )
        data = data[1:]
    plain = [row for row in data if not row.marked] or data
    width = len(header.cells) if header else _usual_width(plain)
    if header and _has_row_names(header, data):
        header, width = header._replace(cells=["", *header.cells]), width + 1
    first_line = data[0].line if data else rows[-1].line + 1 + "".join(rows[-1].cells).count("\n")
    return Outline(header, first_line, width, _start_with_numbers(plain), plain[0] if plain else None)


def choose_columns(outline: Outline, schema: Schema, reading: Reading) -> dict[str, int]:
    """The position of each of the schema's columns. A further one in --columns is called "value"."""
    names = outline.header.cells if outline.header else None
    line = outline.header.line if outline.header else None
    if reading.columns is None:
        return schema.locate(names, outline.width, line)
    wanted = listed(reading.columns)
    roles = [*schema.required, *["value"] * bool(schema.optional)]
    if not len(schema.required) <= len(wanted) <= len(roles):
        raise FileError(f"--columns needs {', '.join(schema.required)}, in that order.")
    positions = [position_of(name, names or [], outline.width, line) for name in wanted]
    if len(set(positions)) < len(positions):
        raise FileError("--columns names a column twice. Name different ones.")
    found = schema.find(names or [])
    named = {
        column: at for column, at in found.items() if column in schema.optional and at not in positions[:2]
    }
    return named | dict(zip(roles, positions, strict=False))


def names_columns(cells: Sequence[str], schema: Schema, reading: Reading) -> bool:
    if asked := {plain_name(name) for name in listed(reading.columns) if not name.isdecimal()}:
        return asked <= set(map(plain_name, cells))
    return schema.is_named_by(cells)


def position_of(name: str, header: Sequence[str], width: int, line: int | None) -> int:
    for spelling in (str, plain_name):
        if spelling(name) in (names := [spelling(cell) for cell in header]):
            return names.index(spelling(name))
    if name.isdecimal() and 1 <= int(name) <= width:
        return int(name) - 1
    choices = "".join(f"{shown(cell)}, " for cell in header[:12])
    raise FileError(f"there is no column {shown(name)}. Give --columns from {choices}1 to {width}.", line)


def _named_header(rows: Sequence[Row], schema: Schema, reading: Reading) -> int | None:
    """The first row with the expected names, unless those are ids: "user1,user2" above "user2,user3"."""
    for index, row in enumerate(rows[: MAX_TITLE_ROWS if len(schema.required) > 1 else 5]):
        if not names_columns(row.cells, schema, reading):
            continue
        found = schema.find(row.cells).values()
        names = {row.cells[at] for at in found}
        others = [other for other in rows if other.cells != row.cells]
        above = [
            other
            for other in rows[:index]
            if len(other.cells) == len(row.cells)
            and not other.marked
            and all(other.cells[at] for at in found)
        ]
        exact = {plain_name(name) for name in names} >= schema.required.keys()
        if reading.header or reading.columns or (exact and not above):
            return index
        if len(above) <= 3 * exact and not any(_like_ids(names, other.cells) for other in others):
            return index
    return None


def _like_ids(names: set[str], cells: Sequence[str]) -> bool:
    stems = (
        {name[:-1] if name[-1] in "abijABIJ" else name.rstrip("0123456789") for name in names} - {""} - names
    )
    return any(cell in names or cell[:-1] in stems or cell.rstrip("0123456789") in stems for cell in cells)


def _heads_words(first: Row, rest: Sequence[Row], schema: Schema) -> bool:
    """As "node,faction" or "Mentor,Pupil": half of the names are usual ones, and none is like an id below."""
    names = set(first.cells) - {""}
    if (
        not rest
        or len(names) < 2
        or not _all_words(first)
        or any(_like_ids(names, row.cells) for row in rest)
    ):
        return False
    if len(names) == len(schema.required) and schema.find(first.cells):
        return True
    below = [cell for row in rest[:50] for cell in row.cells[:2]]
    if 5 * sum(is_column_name(cell) and series_of(cell) is None for cell in below) >= len(below):
        return False  # the ids are such words themselves
    usual = {name for name in names if is_column_name(name)}
    in_series = {name for name in names if usual and (series_of(name) or len(name) == 1)}
    categories = ({row.cells[at] for row in rest if at < len(row.cells)} for at in range(2, len(first.cells)))
    return 2 * len(usual | in_series) >= len(names) or any(
        0 < 5 * len(kinds) <= len(rest) for kinds in categories
    )


def _gives_units(data: Sequence[Row]) -> bool:
    """Whether the first row under a header has units or questions: no id that comes again, and words over numbers."""
    if len(data) < 2 or data[0].marked:
        return False
    first, rest = data[0].cells, [row.cells for row in data[1:]]
    if any(set(first[:2]).intersection(cells) - {""} for cells in rest) or not _all_words(data[0]):
        return False
    over_numbers = len(rest) > 1 and any(
        WORDS.fullmatch(cell) and all(at < len(cells) and NUMBER.fullmatch(cells[at]) for cells in rest)
        for at, cell in enumerate(first[2:], 2)
    )
    return over_numbers or (len(first) > 1 and not data[0].quoted and all(map(UNIT.fullmatch, first)))


def _title_length(rows: Sequence[Row], needed: int, reading: Reading) -> int:
    """Rows too short to be data, and words above a table of numbers."""
    width = _usual_width(rows)
    words = next((at for at, row in enumerate(rows[:MAX_TITLE_ROWS]) if _start_with_numbers([row])), 0)
    if not _start_with_numbers([row for row in rows[words:] if not row.marked]):
        words = 0
    for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
        short = sum(map(bool, row.cells)) < needed and not (reading.header and len(row.cells) == width)
        if row.marked and (index < words or len(row.cells) != width):
            continue
        above_header = index < words - 1 and _all_words(row) and len(rows) > 3 * words
        if index == words - 1 and not short and _spans(row, rows[words:]):
            return index
        if (index < words and len(row.cells) != width) or above_header:
            continue
        if index == 0 and _states_size(row, rows[1:]):
            continue
        if not short or NUMBER.fullmatch(row.cells[0]):
            return index
    return 0


def _states_size(first: Row, rest: Sequence[Row]) -> bool:
    """As "34", or Matrix Market's "34 34 78", above a list of pairs."""
    if len(rest) < 2 or not first.cells[0].isdecimal() or any(len(row.cells) != 2 for row in rest):
        return False
    if len(first.cells) == 3:
        return first.cells[0] == first.cells[1]
    least = min(len(rest), len({cell for row in rest for cell in row.cells}))
    return len(first.cells) == 1 and int(first.cells[0][:18]) >= least


def _spans(header: Row, data: Sequence[Row]) -> bool:
    """Whether it has a name for each column, though some rows end early."""
    widths = {len(row.cells) for row in data}
    return (len(widths) > 1 and len(header.cells) >= max(widths)) or _has_row_names(header, data)


def _heads_numbers(first: Row, rest: Sequence[Row]) -> bool:
    """Words only, with a column of numbers below one of them. pandas heads unnamed columns 0, 1 after a blank."""
    if first.cells == ["", *map(str, range(len(first.cells) - 1))]:
        return True
    below = [row.cells for row in rest if not row.marked]
    if (
        not below
        or not _all_words(first)
        or any(first.cells[0] in cells for cells in below if first.cells[0])
    ):
        return False
    return any(
        (name or at == 0)
        and not pattern.fullmatch(name)
        and all(at < len(cells) and pattern.fullmatch(cells[at]) for cells in below)
        for at, name in enumerate(first.cells)
        for pattern in (NUMBER, DATE)
    )


def _has_row_names(header: Row, data: Sequence[Row]) -> bool:
    """R's write.table numbers the rows, in a column that the header leaves out. A subset has gaps."""
    numbers = {
        row.cells[0] for row in data if len(row.cells) == len(header.cells) + 1 and row.cells[0].isdecimal()
    }
    in_order = all(row.cells[0] == str(number) for number, row in enumerate(data, 1))
    return 1 < len(data) == len(numbers) and (in_order or header.quoted)


def _all_words(row: Row) -> bool:
    return not any(NUMBER.fullmatch(cell) or (cell in MISSING_MARKS and cell != "-") for cell in row.cells)


def _start_with_numbers(rows: Sequence[Row]) -> bool:
    """Two in each row, though the second may be missing."""
    seconds = {cell for row in rows for cell in row.cells[1:2]} - MISSING_MARKS - {""}
    return bool(rows) and all(map(NUMBER.fullmatch, {row.cells[0] for row in rows} | seconds))


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], -width if width > 1 else -1000))


def _joined(row: Row) -> str:
    return shown(", ".join(row.cells))
