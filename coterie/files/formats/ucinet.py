"""Graphs in UCINET's DL format: matrices, edge lists and node lists, of one mode or two."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from coterie.files.drafts import Records, check_node_count, choose_network, two_sides
from coterie.files.numbers import is_nothing
from coterie.files.opening import Input
from coterie.files.problems import FileError, shown
from coterie.files.text import numbered_lines

FIELD = re.compile(r'"([^"]*)"|([^\s,]+)')
LABELS = re.compile(r"\b(?:(row|col|matrix|level)\w*\s+)?labels?\s*(?:(embedded)\s*:?|:)", re.I)
SETTING = re.compile(r"\b(n|nr|nc|nm|format|diagonal)\b[\s=:]*(\w+)", re.I)
SHORT_FORMATS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "el": "edgelist", "nl": "nodelist"}
Rows = list[tuple[int, list[str]]]
Entry = tuple[int, int, str, int]  # row, column, value and line


@dataclass
class Side:
    """The rows or the columns. In a network of one mode they are the same."""

    size: int
    labels: list[str] = field(default_factory=list)
    embedded: bool = False
    places: dict[str, int] = field(default_factory=dict)

    def place(self, text: str, line: int) -> int:
        if not self.embedded:
            if not (text.isdecimal() and len(text) < 19 and 1 <= int(text) <= self.size):
                raise FileError(
                    f"{shown(text)} is not a number from 1 to {self.size}. Mend it, or add the line LABELS EMBEDDED.",
                    line,
                )
            return int(text) - 1
        if not self.places:
            self.places = {label.casefold(): at for at, label in enumerate(self.labels)}
        if text.casefold() not in self.places:  # UCINET ignores case
            self.places[text.casefold()] = len(self.labels)
            self.labels.append(text)
        return self.places[text.casefold()]

    def names(self) -> list[str]:
        return self.labels + [str(number) for number in range(len(self.labels) + 1, self.size + 1)]


def read_dl(source: Input) -> Records:
    head, data = _split(source)
    plain, *lists = LABELS.split(head)
    settings = {key.lower(): value.lower() for key, value in SETTING.findall(plain)}
    labels: dict[str, str] = {}
    embedded: set[str] = set()
    for owner, is_embedded, text in zip(lists[::3], lists[1::3], lists[2::3], strict=True):
        owner = (owner or "").lower().replace("level", "matrix")
        # Settings may follow the labels.
        found = [match for match in SETTING.finditer(text) if is_embedded or "=" in match[0]]
        settings |= {match[1].lower(): match[2].lower() for match in found}
        if is_embedded:
            embedded.add(owner)
        else:
            labels[owner] = text[: found[0].start()] if found else text
    format = settings.get("format", "fm")
    format = SHORT_FORMATS.get(format[:2], format[:2]) + format[2:] if len(format) <= 4 else format
    rows, columns = _sides(settings, labels, embedded, format, sum(len(fields) for _, fields in data))
    if format in ("fullmatrix", "upperhalf", "lowerhalf"):
        has_diagonal = not settings.get("diagonal", "").startswith(("a", "no"))
        networks = _matrices(data, rows, columns, format, has_diagonal, embedded, _count(settings, "nm") or 1)
    elif re.fullmatch(r"(?:edge|node)list[12]?", format):
        networks = _lists(data, rows, columns, format.startswith("edge"))
    else:
        raise FileError(f"its format {shown(format)} is not read. Export it from UCINET as a full matrix.")
    titles = _labels(labels.get("matrix", ""), len(networks))
    titles = titles if len(titles) == len(networks) else [str(at + 1) for at in range(len(networks))]
    return _records(
        networks[choose_network(titles, source.reading.sheet, source.notes)], rows, columns, source
    )


def _split(source: Input) -> tuple[str, Rows]:
    head: list[str] = []
    lines = numbered_lines(source)
    for line, text in lines:
        if start := re.search(r"\bdata\s*:|^\s*data\s*$", text, re.I):
            rows = [(number, _fields(row)) for number, row in [(line, text[start.end() :]), *lines]]
            return "\n".join([*head, text[: start.start()]]), [row for row in rows if row[1]]
        head.append(text)
    raise FileError("it has no line DATA:, which a DL file needs. Check the file, and --format.")


def _fields(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in FIELD.findall(text)]


def _labels(text: str, count: int) -> list[str]:
    """Spaces part them too, unless commas and line ends already give as many as are needed."""
    parts = [part.strip() for part in re.split(r"[,\n]", text) if part.strip()]
    return parts if len(parts) == count and '"' not in text else _fields(text)


def _count(settings: dict[str, str], key: str) -> int:
    text = settings.get(key, "0")
    if not text.isdecimal() or len(text) > 18:
        raise FileError(f"{key.upper()} must be a whole number, not {shown(text)}. Mend it.", 1)
    return int(text)


def _sides(
    settings: dict[str, str], labels: dict[str, str], embedded: set[str], format: str, fields: int
) -> tuple[Side, Side]:
    sides = []
    for key, owner in (("nr", "row"), ("nc", "col")):
        size = _count(settings, key) or _count(settings, "n")
        check_node_count(size, fields, 1)
        given = _labels(labels.get(owner) or labels.get("", ""), size)
        if not size and not (embedded and "list" in format):
            raise FileError("it does not say how many nodes it has. Add N=, or NR= and NC=.", 1)
        if len(given) > size > 0:
            raise FileError(f"it has {len(given)} labels for {size} nodes. Quote labels that have spaces.", 1)
        sides.append(Side(size, list(given), bool(embedded & {"", owner})))
    rows, columns = sides
    two_mode = format.endswith("2") or rows.size != columns.size
    if "n" not in settings and not format.endswith("1"):
        two_mode |= bool(embedded) or (bool(rows.labels and columns.labels) and rows.labels != columns.labels)
    if two_mode:
        return rows, columns
    rows.labels, rows.embedded = rows.labels or columns.labels, bool(embedded)
    return rows, rows


def _matrices(
    data: Rows, rows: Side, columns: Side, format: str, has_diagonal: bool, embedded: set[str], count: int
) -> list[list[Entry]]:
    fields = iter([(line, text) for line, texts in data for text in texts if text != "!"])

    def take() -> tuple[int, str]:
        if (taken := next(fields, None)) is None:
            raise FileError(
                "it ends before its matrix does. Check N, FORMAT and DIAGONAL.", data[-1][0] if data else 1
            )
        return taken

    def places(side: Side, owner: str) -> Iterator[int]:
        for at in range(side.size):
            line, text = take() if embedded & {"", owner} else (0, "")
            yield side.place(text, line) if line else at

    networks: list[list[Entry]] = []
    for _ in range(count):
        networks.append([])
        across = list(places(columns, "col"))
        for at, row in enumerate(places(rows, "row")):
            for place in range(
                at * (format == "upperhalf"), at + 1 if format == "lowerhalf" else len(across)
            ):
                if has_diagonal or place != at:
                    line, text = take()
                    if not is_nothing(text):
                        networks[-1].append((row, across[place], text, line))
    if extra := next(fields, None):
        raise FileError("it goes on after its matrix has ended. Check N, NM and FORMAT.", extra[0])
    return networks


def _lists(data: Rows, rows: Side, columns: Side, of_edges: bool) -> list[list[Entry]]:
    networks: list[list[Entry]] = [[]]
    for line, fields in data:
        if fields[0] in ("!", "|"):
            networks.append([])
            continue
        row = rows.place(fields[0], line)
        value = "".join(fields[2:3]) if of_edges else ""
        for other in fields[1:2] if of_edges else fields[1:]:
            if other != "0" or columns.embedded:  # zeros fill the rows of a node list
                column = columns.place(other, line)
                if not value or not is_nothing(value):
                    networks[-1].append((row, column, value, line))
    return networks[:-1] if len(networks) > 1 and not networks[-1] else networks


def _records(entries: list[Entry], rows: Side, columns: Side, source: Input) -> Records:
    left, right = rows.names(), columns.names()
    records = Records()
    if len(set(left)) < len(left) or len(set(right)) < len(right):
        source.notes.fact("Nodes go by their numbers, since not each has a label of its own.")
        labels = left + right * (rows is not columns)
        left, right = ([str(at + 1) for at in range(len(names))] for names in (left, right))
    else:
        labels = []
    if rows is not columns and not (rows.labels and set(left) == set(right)):
        left, right = two_sides(left, right, source.notes)
    for at, id_ in enumerate(dict.fromkeys(left + right)):
        records.add_node(id_, 1).update({"label": labels[at]} if labels else {})
    for row, column, value, line in entries:
        records.add_edge(left[row], right[column], line)
        if value:
            records.set_value("weight", value)
    return records
