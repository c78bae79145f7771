"""Lists: each row is a node and its neighbours, in further columns (a survey, an adjacency list) or in one cell."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from coterie.files.blocks import check_id
from coterie.files.cells import MISSING_MARKS, NUMBER, TOTALS, Quoted, Row
from coterie.files.drafts import GraphBuilder, choose_values
from coterie.files.layouts.ends import FEW_ROWS
from coterie.files.layouts.sample import WHOLE, Column, Sample
from coterie.files.names import AMOUNTS, NOMINATIONS, PEOPLE, matching_pair
from coterie.files.opening import Input
from coterie.files.options import listed
from coterie.files.outline import position_of
from coterie.files.problems import FileError, counted, shown
from coterie.files.schemas import EDGES
from coterie.files.workbooks import refuse_altered

SEPARATORS = ("|", ";", "\n", ",", " ")
BRACKETED = re.compile(r"\[(.*)\]|\{([^:]*)\}|c\((.*)\)", re.S)  # as Python and R print a list
OWNER = re.compile(r"([^:]+?)\s*(?::|->)(?:\s+(.*))?")  # "ann: bo"


@dataclass
class Lists:
    sample: Sample
    source: Input
    owner: int = 0
    named: Sequence[int] | None = None  # None for all further cells
    separator: str | None = None  # within a cell

    def add_to(self, draft: GraphBuilder) -> None:
        reading, notes = self.source.reading, self.source.notes
        choose_values([], [], reading.edge_values)
        lists = list(self._lists())
        owners = {owner for _, owner, _ in lists}
        missing = (
            set(listed(reading.missing)) if reading.missing is not None else _missing_marks(lists, owners)
        )
        ties = [(line, owner, name) for line, owner, names in lists for name in names]
        if marks := sorted({name for *_, name in ties} & missing):
            notes.fact(f"Took {', '.join(map(shown, marks))} for no one; --missing gives other marks.")
        ties = [tie for tie in ties if tie[2] not in missing]
        draft.add_nodes(list(owners))
        lines, sources, targets = zip(*ties, strict=True) if ties else ((), (), ())
        draft.add_edges(sources, targets, {}, lines)
        columns = self.sample.columns
        if self.named is None:
            notes.fact("Read each row as a node and its neighbours.")
        else:
            titles = ", ".join(columns[at].title for at in self.named[:10])
            notes.fact(f"Tied {columns[self.owner].title} to each name in {titles}.")
        if strangers := set(targets) - owners:
            notes.fact(
                f"Added {counted(len(strangers), 'node')} without a row, such as {shown(min(strangers))}."
            )

    def _lists(self) -> Iterator[tuple[int, str, list[str]]]:
        first_line = (
            _rows_of(self.sample)[0].line if self.sample.rows else self.sample.table.outline.first_line
        )
        has_colons = not self.sample.header and _has_colons(self.sample)
        for line, cells, marked, _ in self.sample.table.grid.rows():
            if line < first_line or cells == self.sample.header:
                continue
            cells = _without_colon(cells) if has_colons else cells
            owner = "".join(cells[self.owner : self.owner + 1])
            chosen = (
                cells[self.owner + 1 :]
                if self.named is None
                else [cells[at] for at in self.named if at < len(cells)]
            )
            for cell in (*cells[self.owner : self.owner + 1], *chosen):
                refuse_altered(cell, line)
            names = [check_id(name, line) for cell in chosen for name in split(cell, self.separator)]
            if marked:
                self.source.notes.doubt(
                    "marked id", f"Line {line} was read as data. To skip it, pass --comments."
                )
            if not owner and names:
                raise FileError(
                    "it lists names, but not whose they are. Fill that in, or remove the row.", line
                )
            if owner and not (TOTALS.fullmatch(owner) and all(map(NUMBER.fullmatch, names))):
                yield line, check_id(owner, line), names


def recognise(sample: Sample, source: Input) -> Lists | None:
    reading = source.reading
    if reading.layout == "lists":
        return _as_stated(sample, source)
    if reading.layout or sample.konect_shape or not sample.rows:
        return None
    if reading.columns:
        return _in_a_cell(sample, source) if len(listed(reading.columns)) == 2 else None
    found = _survey(sample, source) if sample.header else _adjacency_list(sample, source)
    return found or _in_a_cell(sample, source)


def split(cell: str, separator: str | None) -> list[str]:
    if separator is None or isinstance(cell, Quoted):
        return [cell] if cell else []
    if bracketed := BRACKETED.fullmatch(cell):
        items = re.findall(r"""'([^']*)'|"([^"]*)"|([^,\s][^,]*)""", bracketed[bracketed.lastindex or 0])
        return [name for item in items if (name := "".join(item).strip())]
    return [name for part in cell.split(separator) if (name := part.strip())]


def _as_stated(sample: Sample, source: Input) -> Lists:
    if wanted := listed(source.reading.columns):
        owner, *named = (
            position_of(name, sample.header, len(sample.columns), sample.line) for name in wanted
        )
        found = Lists(sample, source, owner, named or None)
    elif sample.header and (survey := _survey(sample, source, stated=True)):
        return survey
    elif (
        len(sample.columns) > 2
        and (pair := _list_columns(sample, source))
        and EDGES.is_named_by(sample.header)
    ):
        found = Lists(sample, source, pair[0].position, [pair[1].position])
    else:
        found = Lists(sample, source)
    rows = [row.cells for row in sample.rows]
    owners = {cells[found.owner] for cells in rows if len(cells) > found.owner}
    cells = {
        cell
        for row in rows
        for at, cell in enumerate(row)
        if at in (found.named or range(found.owner + 1, len(row)))
    }
    separators = _separators(owners, cells)
    found.separator = next(
        (mark for mark in separators if mark != " " or _known_share(owners, cells, mark) >= 0.5), None
    )
    return found


def _survey(sample: Sample, source: Input, stated: bool = False) -> Lists | None:
    """One column has the respondents, and two or more have whom they named."""
    pair = matching_pair(sample.header)
    if len(sample.columns) < 3 or (pair and sample.columns[pair[0]].series is None):
        return None
    choices = [
        (owner, _naming(sample, owner)) for owner in sample.columns[:20] if owner.ids and not owner.timed
    ]
    owner, named = max(
        choices,
        key=lambda choice: (len(choice[1]) > 1, sum(len(choice[0].ids & column.ids) for column in choice[1])),
        default=(None, []),
    )
    if owner is None or len(named) < 2:
        return None
    questions = Counter(column.series for column in named)
    first_question = [column for column in named if column.series == named[0].series]
    advice = f"--layout lists --columns {','.join(column.option for column in (owner, *first_question))}"
    if not stated and len(questions) > 1 and min(questions.values()) > 1:
        raise FileError(
            f"it looks like a survey with several questions. Choose the respondent and the answers, as in {advice}.",
            sample.line,
        )
    if not stated and not owner.unique and len(named) == 2:
        raise FileError(
            f"{owner.title}, {named[0].title} and {named[1].title} all hold the same ids. If the first names the "
            f"others, pass --layout lists. If each row is one tie, name its two ends with --columns.",
            sample.line,
        )
    cells = set().union(*(column.ids for column in named))
    separators = [
        mark for mark in _separators(owner.ids, cells) if _known_share(owner.ids, cells, mark) >= 0.5
    ]
    return Lists(
        sample, source, owner.position, [column.position for column in named], next(iter(separators), None)
    )


def _naming(sample: Sample, owner: Column) -> list[Column]:
    """The columns in which `owner` names others. Those of a series, as friend1 and friend2, are judged together."""
    others = [
        column for column in sample.columns if not (column is owner or column.timed or column.fractional)
    ]
    groups = defaultdict(list)
    for column in others:
        if column.series is not None or column.position > owner.position:
            groups[column.position if column.series is None else column.series].append(column)
    if owner.series in groups:
        return []
    named = [column for group in groups.values() if _are_nominations(owner, group) for column in group]
    return sorted(named, key=lambda column: column.position)


def _are_nominations(owner: Column, group: Sequence[Column]) -> bool:
    words, ids = group[0].words, set().union(*(column.ids for column in group))
    is_count = group[0].numeric and bool(
        words & AMOUNTS or any(word.endswith(("s", "ing")) for word in words)
    )
    is_asked = bool(words & NOMINATIONS) and group[0].numeric == owner.numeric and not is_count
    is_respondent = owner.unique and bool(owner.words & (PEOPLE | {"name"}))
    if not owner.numeric:
        return _draws_on(owner, group) or (is_asked and is_respondent and len(group) > 1)
    if len(group) > 2:
        return is_asked or _draws_on(owner, group)
    # Two columns of numbers may as well be a tie's ends, after the tie's own number.
    covers = owner.unique and 2 * len(ids) >= len(owner.ids)
    return (
        covers
        and (is_asked or (is_respondent and len(group) == 2 and not is_count))
        and _draws_on(owner, group)
    )


def _draws_on(owner: Column, group: Sequence[Column]) -> bool:
    """Whether these cells are others' ids. Answers on a scale are ids by chance, but they are few, and repeat."""
    ids = set().union(*(column.ids for column in group)) - {"0"}
    known = ids & owner.ids
    if not known or len(known) < 0.3 * len(ids) or any(owner.repeats(column) > 0.5 for column in group):
        return False
    rows = [
        [cell for cell in row if cell in known]
        for row in zip(*(column.cells for column in group), strict=True)
    ]
    repeating = sum(len(set(row)) < len(row) for row in rows)
    return not owner.numeric or (4 * len(known) >= len(owner.ids) and 10 * repeating <= len(rows))


def _adjacency_list(sample: Sample, source: Input) -> Lists | None:
    has_colons = _has_colons(sample)
    rows = [_without_colon(row.cells) if has_colons else row.cells for row in _rows_of(sample)]
    if has_colons:
        return _as_stated(sample, source)
    owners, widths = {cells[0] for cells in rows}, {len(cells) for cells in rows}
    if max(widths) < 3 or len(owners) < len(rows):
        return None
    further = [cell for cells in rows for cell in cells[2:] if cell and cell not in MISSING_MARKS]
    seconds = {cells[1] for cells in rows if len(cells) > 1}
    ids = owners | seconds
    known = sum(cell in ids for cell in further) / max(1, len(further))
    if not all(map(NUMBER.fullmatch, owners)):
        return Lists(sample, source) if known >= 0.5 and seconds & owners else None
    if not all(map(WHOLE.fullmatch, further)):
        return None
    repeating = sum(len(set(cells) & ids) < sum(cell in ids for cell in cells) for cells in rows)
    if 10 * repeating > len(rows) or (known < 0.9 and len(widths) < 4):
        return None
    if len(widths) > 1 and (max(widths) > 3 or 1 in widths):
        return Lists(sample, source)
    if len(widths) > 1 or (len(rows) >= FEW_ROWS and 3 * len(set(further)) > len(rows)):
        raise FileError(
            "each row may be a node and its neighbours, or a tie and its values. "
            "Pass --layout lists, or --columns 1,2.",
            sample.line,
        )
    return None


def _in_a_cell(sample: Sample, source: Input) -> Lists | None:
    if not (pair := _list_columns(sample, source)):
        return None
    owner, named = pair
    for separator in _separators(owner.ids, named.ids):
        several = [cell for cell in named.ids if split(cell, separator) != [cell]]
        known = _known_share(owner.ids | named.ids, named.ids, separator)
        is_plural = (
            named.name.endswith("s") and bool(named.words & (NOMINATIONS | PEOPLE)) and separator != " "
        )
        if is_plural or (
            known >= 0.5 and (len(several) > 1 or (owner.unique and len(owner.ids) >= FEW_ROWS))
        ):
            return Lists(sample, source, owner.position, [named.position], separator)
        if separator in "|;" or known > 0.2:
            source.notes.doubt(
                "lists",
                f"{shown(min(several))} was read as one id. If it lists several, pass --layout lists.",
            )
    return None


def _list_columns(sample: Sample, source: Input) -> tuple[Column, Column] | None:
    """The columns that would hold a node and its list."""
    columns = sample.columns
    if wanted := listed(source.reading.columns):
        first, second = (position_of(name, sample.header, len(columns), sample.line) for name in wanted[:2])
        return columns[first], columns[second]
    if EDGES.is_named_by(sample.header):
        found = EDGES.find(sample.header)
        return columns[found["source"]], columns[found["target"]]
    if len(columns) == 2:
        return columns[0], columns[1]
    pairs = [
        (_known_share(owner.ids, named.ids, separator), -owner.position, named.position)
        for owner in columns[:5]
        for named in columns[owner.position + 1 : 50]
        if owner.unique and not named.numeric and sample.header
        for separator in _separators(owner.ids, named.ids)[:1]
    ]
    share, first, second = max(pairs, default=(0, 0, 0))
    return (columns[-first], columns[second]) if share >= 0.5 else None


def _separators(owners: set[str], cells: set[str]) -> list[str]:
    """Those that some cells hold, and no owner does."""
    own, text = "\0".join(owners), "\0".join(cells)
    if cells and all(map(BRACKETED.fullmatch, cells)) and not any(map(BRACKETED.fullmatch, owners)):
        return [","]
    return [separator for separator in SEPARATORS if separator in text and separator not in own]


def _known_share(ids: set[str], cells: set[str], separator: str) -> float:
    """How many of the names within cells are also ids on their own. Names have spaces, so those need more."""
    names = [name for cell in cells if (parts := split(cell, separator)) != [cell] for name in parts]
    share = sum(name in ids for name in names) / len(names) if len(set(names)) > 1 else 0
    return share**3 if separator == " " else share


def _missing_marks(lists: Sequence[tuple[int, str, list[str]]], owners: set[str]) -> set[str]:
    """The usual ones, and codes such as 0 or 99 that fill the places which a respondent left empty."""
    marks = set(MISSING_MARKS)
    for _, _, names in lists:
        marks.update(name for name, count in Counter(names).items() if count > 1 and WHOLE.fullmatch(name))
        marks.update(name for name in names if re.fullmatch(r"-\d+", name))
    if len({len(names) for *_, names in lists}) == 1:
        marks.add("0")
    return marks - owners


def _rows_of(sample: Sample) -> list[Row]:
    """Without a header, what passed for a title may be a node without neighbours."""
    if sample.header:
        return sample.rows
    spaced = any(" " in row.cells[0] for row in sample.rows)
    above = [row for row in sample.table.grid.head if row.line < sample.rows[0].line and not row.marked]
    lone = all(len(row.cells) == 1 and (spaced or " " not in row.cells[0]) for row in above)
    return (
        [*above, *sample.rows]
        if lone and all(row.cells[0].isdecimal() == sample.columns[0].numeric for row in above)
        else sample.rows
    )


def _has_colons(sample: Sample) -> bool:
    return (
        len(sample.rows) > 1
        and all(OWNER.fullmatch(row.cells[0]) for row in sample.rows)
        and not any(OWNER.fullmatch(cell) for row in sample.rows for cell in row.cells[1:])
    )


def _without_colon(cells: list[str]) -> list[str]:
    found = OWNER.fullmatch(cells[0])
    return [found[1], found[2] or "", *cells[1:]] if found else cells
