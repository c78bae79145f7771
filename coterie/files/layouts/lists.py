"""Lists: each row is a node and its neighbours. `survey`, `adjacency` and `cell_lists` recognise their kinds."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from coterie.files.blocks import check_id, check_width
from coterie.files.cells import MISSING_MARKS, NUMBER, TOTALS, Quoted, Row
from coterie.files.drafts import GraphBuilder, choose_values
from coterie.files.layouts.sample import WHOLE, Sample
from coterie.files.opening import Input
from coterie.files.options import listed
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
        if "weight" in EDGES.find(self.sample.header):
            notes.doubt("value", "Its weights were left out, since a row is several ties.")
        if strangers := set(targets) - owners:
            notes.fact(
                f"Added {counted(len(strangers), 'node')} without a row, such as {shown(min(strangers))}."
            )

    def _lists(self) -> Iterator[tuple[int, str, list[str]]]:
        sample, reading = self.sample, self.source.reading
        first_line = rows_of(sample)[0].line if sample.rows else sample.table.outline.first_line
        may_slip = self.named and not (self.source.is_workbook or reading.columns or reading.layout)
        with_colons = has_colons(sample)
        for line, cells, marked, _ in sample.table.grid.rows():
            if line < first_line or cells == sample.header:
                continue
            if may_slip:
                check_width(cells, sample.table.outline, line)
            if marked:
                self.source.notes.doubt(
                    "marked id", f"Line {line} was read as data. To skip it, pass --comments."
                )
            owner, chosen = self.cells_of(without_colon(cells) if with_colons else cells)
            for cell in (owner, *chosen):
                refuse_altered(cell, line)
            names = [check_id(name, line) for cell in chosen for name in split(cell, self.separator)]
            if not owner and names:
                raise FileError(
                    "it lists names, but not whose they are. Fill that in, or remove the row.", line
                )
            if owner and not (TOTALS.fullmatch(owner) and all(map(NUMBER.fullmatch, names))):
                yield line, check_id(owner, line), names

    def cells_of(self, row: list[str]) -> tuple[str, list[str]]:
        """The owner's, and those that name others."""
        places = range(self.owner + 1, len(row)) if self.named is None else self.named
        return row[self.owner] if self.owner < len(row) else "", [row[at] for at in places if at < len(row)]

    def with_separator(self) -> "Lists":
        """Once it is settled that these are lists, any mark that no owner has parts the names in a cell."""
        rows = [self.cells_of(row.cells) for row in self.sample.rows]
        owners, cells = {owner for owner, _ in rows}, {cell for _, chosen in rows for cell in chosen}
        marks = (
            mark
            for mark in separators_in(owners, cells)
            if mark != " " or known_share(owners, cells, mark) >= 0.5
        )
        return replace(self, separator=next(marks, None))


def split(cell: str, separator: str | None) -> list[str]:
    if separator is None or isinstance(cell, Quoted):
        return [cell] if cell else []
    if bracketed := BRACKETED.fullmatch(cell):
        items = re.findall(r"""'([^']*)'|"([^"]*)"|([^,\s][^,]*)""", bracketed[bracketed.lastindex or 0])
        return [name for item in items if (name := "".join(item).strip())]
    return [name for part in cell.split(separator) if (name := part.strip())]


def separators_in(owners: set[str], cells: set[str]) -> list[str]:
    """Those that some cells hold, and no owner does."""
    own, text = "\0".join(owners), "\0".join(cells)
    if cells and all(map(BRACKETED.fullmatch, cells)) and not any(map(BRACKETED.fullmatch, owners)):
        return [","]
    return [separator for separator in SEPARATORS if separator in text and separator not in own]


def known_share(ids: set[str], cells: set[str], separator: str) -> float:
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


def rows_of(sample: Sample) -> list[Row]:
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


def has_colons(sample: Sample) -> bool:
    return (
        not sample.header
        and len(sample.rows) > 1
        and all(OWNER.fullmatch(row.cells[0]) for row in sample.rows)
        and not any(OWNER.fullmatch(cell) for row in sample.rows for cell in row.cells[1:])
    )


def without_colon(cells: list[str]) -> list[str]:
    found = OWNER.fullmatch(cells[0])
    return [found[1], found[2] or "", *cells[1:]] if found else cells
