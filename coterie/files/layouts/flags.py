"""The columns that say whether a row is a tie at all, as in a table of every pair with 0 or 1."""

from collections.abc import Callable, Sequence

import numpy as np

from coterie.files.blocks import Block
from coterie.files.layouts.entries import share_of_entries
from coterie.files.layouts.pairs import Pairs
from coterie.files.layouts.sample import Column, Sample
from coterie.files.names import IDENTIFIERS, STRENGTHS, TRAITS
from coterie.files.numbers import MISSING, is_nothing
from coterie.files.problems import FileError, counted
from coterie.graph import Bools


class Flags:
    """A 0 denies a tie if it is a weight, if its column is named so, or if the table lists every pair."""

    def __init__(
        self, sample: Sample, spare: Sequence[Column], weight: Column | None, advice: Callable[[Column], str]
    ) -> None:
        self.sample, self.weight, self.advice = sample, weight, advice
        self.denials: dict[Column, list[Bools]] = {
            column: [] for column in (weight, *filter(_may_deny, spare)) if column
        }
        self.with_zeros: set[Column] = set()  # and not only empty cells

    @property
    def deny_early(self) -> bool:
        return any(is_nothing(cell) for column in self.denials for cell in set(column.cells))

    @property
    def deny_any(self) -> bool:
        return any(rows.any() for blocks in self.denials.values() for rows in blocks)

    def read(self, block: Block) -> None:
        for column, blocks in self.denials.items():
            cells = block.column(column.position)
            if isinstance(cells, np.ndarray):
                blocks.append(cells == 0)
                has_zeros = bool(blocks[-1].any())
            else:
                nothing = set(filter(is_nothing, set(cells)))
                blocks.append(np.fromiter(map(nothing.__contains__, cells), np.bool_, len(cells)))
                has_zeros = any(map(_is_zero, nothing))
            if has_zeros:
                self.with_zeros.add(column)

    def ties_among(self, pairs: Pairs) -> Bools:
        denied = {
            column: rows for column, blocks in self.denials.items() if (rows := np.concatenate(blocks)).any()
        }
        weights = pairs.values.get("weight", np.ones(len(pairs.sources)))
        if denied and pairs.are_all_listed():
            likely = [column for column in denied if column is self.weight] or [
                column for column in denied if column.words & STRENGTHS
            ]
            column = self._only(likely or list(denied))
            return self._without(denied[column], column.title)
        if not weights.all():
            return self._without(weights == 0, "the weight")
        zeroed = [column for column in denied if column in self.with_zeros]
        named = [
            column
            for column in zeroed
            if column.words & STRENGTHS and column.words <= STRENGTHS | {"is", "has", "are", "of"}
        ]
        if len(named) == 1:
            return self._without(denied[named[0]], named[0].title)
        for column in filter(lambda column: column.yes_or_no, zeroed):
            self.sample.table.notes.doubt(
                "zeros",
                f"Every row was read as a tie, though {column.title} is 0 or false in some. If that means no tie, "
                f"pass {self.advice(column)}; if not, --edge-values ignore.",
            )
        return np.ones(len(weights), np.bool_)

    def _only(self, columns: Sequence[Column]) -> Column:
        if len(columns) > 1:
            raise FileError(
                f"it lists every pair, and {' and '.join(column.title for column in columns[:5])} each have zeros. "
                f"Say which holds the ties, as in {self.advice(columns[0])}.",
                self.sample.line,
            )
        return columns[0]

    def _without(self, denied: Bools, title: str) -> Bools:
        self.sample.table.notes.fact(
            f"Left out {counted(int(denied.sum()), 'row')} in which {title} is 0, false or empty: those are no ties. "
            "To keep them, pass --edge-values ignore."
        )
        return ~denied


def _may_deny(column: Column) -> bool:
    if (
        column.timed
        or column.words & (IDENTIFIERS | TRAITS)
        or not column.ids
        or share_of_entries(column.cells) < 0.8
    ):
        return False
    if column.name and (column.yes_or_no or column.words & STRENGTHS):
        return True
    return 10 * sum(map(_is_zero, column.cells)) >= len(column.cells)


def _is_zero(cell: str) -> bool:
    return is_nothing(cell) and cell.casefold() not in MISSING
