"""Where a table's title, header and data lie, judged from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from coterie.files.cells import Row
from coterie.files.options import Reading
from coterie.files.problems import FileError, Notes, shown
from coterie.files.schemas import Schema, plain_name

MAX_TITLE_ROWS = 30
NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?")


@dataclass
class Layout:
    header: Row | None
    first_line: int  # no row of data starts before it
    width: int
    numeric: bool = False  # the first rows of data start with numbers
    example: Row | None = None  # the first of them


def find_layout(rows: Sequence[Row], schema: Schema, reading: Reading, notes: Notes) -> Layout:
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
            may_guess and (_heads_numbers(first, rest) or _half_named(first, rest, schema))
        ):
            header_at = start
            if not reading.header:
                notes.doubt(
                    "header",
                    f"Line {first.line} ({_joined(first)}) was taken for a header. "
                    "If it is data, pass --no-header.",
                )
    if titles := [row for row in rows[:start] if not row.marked]:
        notes.doubt("title", f"Skipped the title from line {titles[0].line} ({_joined(titles[0])}).")
    header = None if header_at is None else rows[header_at]
    data = rows[start + (header is not None) :]
    plain = [row for row in data if not row.marked] or data
    width = len(header.cells) if header else _usual_width(plain)
    if header and _has_row_names(header, data):
        header, width = header._replace(cells=["", *header.cells]), width + 1
    first_line = data[0].line if data else rows[-1].line + 1 + "".join(rows[-1].cells).count("\n")
    return Layout(header, first_line, width, _start_with_numbers(plain), plain[0] if plain else None)


def choose_columns(layout: Layout, schema: Schema, reading: Reading) -> dict[str, int]:
    """The position of each of the schema's columns. A further one in --columns is called "value"."""
    names = layout.header.cells if layout.header else None
    line = layout.header.line if layout.header else None
    if reading.columns is None:
        return schema.locate(names, layout.width, line)
    wanted = _wanted(reading)
    roles = [*schema.required, *["value"] * bool(schema.optional)]
    if not len(schema.required) <= len(wanted) <= len(roles):
        raise FileError(f"--columns needs {', '.join(schema.required)}, in that order.")
    positions = [_position(name, names or [], layout.width, line) for name in wanted]
    if len(set(positions)) < len(positions):
        raise FileError("--columns names a column twice. Name different ones.")
    found = schema.find(names or [])
    named = {
        column: at for column, at in found.items() if column in schema.optional and at not in positions[:2]
    }
    return named | dict(zip(roles, positions, strict=False))


def names_columns(cells: Sequence[str], schema: Schema, reading: Reading) -> bool:
    if asked := {plain_name(name) for name in _wanted(reading) if not name.isdecimal()}:
        return asked <= set(map(plain_name, cells))
    return schema.is_named_by(cells)


def _wanted(reading: Reading) -> list[str]:
    columns = reading.columns.split(",") if isinstance(reading.columns, str) else reading.columns or []
    return [str(name).strip() for name in columns]


def _position(name: str, header: Sequence[str], width: int, line: int | None) -> int:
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
        names = {row.cells[at] for at in schema.find(row.cells).values()}
        others = [other for other in rows if other.cells != row.cells]
        above = [other for other in rows[:index] if len(other.cells) == len(row.cells) and not other.marked]
        exact = {plain_name(name) for name in names} >= schema.required.keys()
        if reading.header or reading.columns or (exact and not above):
            return index
        if len(above) <= 3 * exact and not any(_like_ids(names, other.cells) for other in others):
            return index
    return None


def _like_ids(names: set[str], cells: Sequence[str]) -> bool:
    stems = {name[:-1] for name in names if name[-1] in "12abAB"} - {""}
    return any(cell in names or cell[:-1] in stems or cell.rstrip("0123456789") in stems for cell in cells)


def _half_named(first: Row, rest: Sequence[Row], schema: Schema) -> bool:
    """As "node,faction": one name is known, and neither is like an id below."""
    names = set(first.cells) - {""}
    known = len(names) == len(schema.required) and _all_words(first) and schema.find(first.cells)
    return bool(known and rest) and not any(_like_ids(names, row.cells) for row in rest)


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
        if (index < words and len(row.cells) != width) or above_header:
            continue
        if not short or NUMBER.fullmatch(row.cells[0]):
            return index
    return 0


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
        name and all(at < len(cells) and NUMBER.fullmatch(cells[at]) for cells in below)
        for at, name in enumerate(first.cells)
    )


def _has_row_names(header: Row, data: Sequence[Row]) -> bool:
    """R's write.table numbers the rows, in a column that the header leaves out."""
    return len(data) > 1 and all(
        len(row.cells) == len(header.cells) + 1 and row.cells[0] == str(number)
        for number, row in enumerate(data, 1)
    )


def _all_words(row: Row) -> bool:
    return not any(
        NUMBER.fullmatch(cell) or cell in ("NA", "NaN", "nan", "null", "None") for cell in row.cells
    )


def _start_with_numbers(rows: Sequence[Row]) -> bool:
    return bool(rows) and all(NUMBER.fullmatch(cell) for row in rows for cell in row.cells[:2])


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], -width if width > 1 else -1000))


def _joined(row: Row) -> str:
    return shown(", ".join(row.cells))
