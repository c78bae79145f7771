"""A table's first rows, by column: the evidence for its layout."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from coterie.files.blocks import Table
from coterie.files.cells import DATE, MISSING_MARKS, NUMBER, TOTALS
from coterie.files.names import TIMES, series_of, words_of
from coterie.files.numbers import ANSWERS
from coterie.files.problems import shown

FEW_ROWS = 5  # in fewer, chance explains any pattern
FURTHER_ROWS = 100_000
WHOLE = re.compile(r"-?\d+(?:\.0)?")
YES_OR_NO = {"0", "1", "0.0", "1.0", *ANSWERS}
KONECT_HEADER = re.compile(r"%\s*(sym|asym|bip)\s+([\w-]+)\s*")


@dataclass(eq=False)
class Column:
    position: int
    name: str  # empty without a header
    cells: list[str]  # one for each row

    @cached_property
    def ids(self) -> set[str]:
        return set(self.cells) - MISSING_MARKS - {""}

    @cached_property
    def words(self) -> set[str]:
        return words_of(self.name)

    @cached_property
    def series(self) -> str | None:
        return series_of(self.name)

    @cached_property
    def numeric(self) -> bool:
        return bool(self.ids) and all(map(NUMBER.fullmatch, self.ids))

    @cached_property
    def fractional(self) -> bool:
        return self.numeric and not all(map(WHOLE.fullmatch, self.ids))

    @cached_property
    def timed(self) -> bool:
        return bool(self.ids) and (all(map(DATE.fullmatch, self.ids)) or bool(self.words & TIMES))

    @cached_property
    def yes_or_no(self) -> bool:
        return bool(self.ids) and {cell.casefold() for cell in self.ids} <= YES_OR_NO

    @property
    def unique(self) -> bool:
        """Each row has an id of its own here."""
        return len(self.ids) == len(self.cells)

    @property
    def ascends(self) -> bool:
        """As times and row numbers do."""
        return all(map(str.isdecimal, self.cells)) and self.cells == sorted(
            self.cells, key=lambda cell: (len(cell), cell)
        )

    @property
    def holds_dicts(self) -> bool:
        """The attributes that networkx writes."""
        return bool(self.ids) and all(cell[0] == "{" and cell[-1] == "}" for cell in self.ids)

    @property
    def title(self) -> str:
        return shown(self.name) if self.name else f"column {self.position + 1}"

    @property
    def option(self) -> str:
        """How --columns names it, safe to paste into a shell."""
        return self.name if re.fullmatch(r"[^\W\d][\w.]*", self.name) else str(self.position + 1)

    def likeness(self, other: "Column") -> float:
        """The share of the two columns' ids that are in both."""
        return len(self.ids & other.ids) / max(1, len(self.ids | other.ids))

    def repeats(self, other: "Column") -> float:
        """The share of rows in which both have the same cell."""
        return sum(map(str.__eq__, self.cells, other.cells)) / max(1, len(self.cells))


class Sample:
    def __init__(self, table: Table) -> None:
        self.table = table
        outline = table.outline
        self.header = outline.header.cells if outline.header else []
        rows = [row for row in table.grid.head if row.line >= outline.first_line and row.cells != self.header]
        self.rows = [row for row in rows if not row.marked] or rows
        if len(self.rows) > 1 and TOTALS.fullmatch(self.rows[-1].cells[0]):
            self.rows.pop()
        self.columns = [
            Column(
                at,
                self.header[at] if at < len(self.header) else "",
                [row.cells[at] if at < len(row.cells) else "" for row in self.rows],
            )
            for at in range(outline.width)
        ]
        konect = KONECT_HEADER.fullmatch(table.grid.first_comment)
        self.konect_shape, self.konect_weights = konect.groups() if konect else ("", "")

    def ever_meet(self, one: Column, other: Column) -> bool:
        """Whether two columns share an id. In a large graph, the first rows may not show it."""
        ones, others = set(one.ids), set(other.ids)
        if not ones.isdisjoint(others):
            return True
        for line, cells, *_ in islice(self.table.grid.rows(), FURTHER_ROWS):
            if line > self.rows[-1].line and len(cells) > other.position and all(cells):
                ones.add(cells[one.position])
                others.add(cells[other.position])
        return not ones.isdisjoint(others - MISSING_MARKS)

    @property
    def line(self) -> int | None:
        row = self.table.outline.header or self.table.outline.example
        return row.line if row else None

    @property
    def quotes_text(self) -> bool:
        """As R does, so that a bare NA cannot be a name."""
        header = self.table.outline.header
        return header.quoted if header else len(self.rows) > 1 and all(row.quoted for row in self.rows)
