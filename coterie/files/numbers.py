"""Columns of numbers, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from coterie.files.blocks import Block
from coterie.files.cells import MISSING_MARKS
from coterie.files.problems import FileError, shown
from coterie.graph import Floats

MISSING = frozenset({"", *map(str.casefold, MISSING_MARKS)})
ANSWERS = {"true": 1.0, "yes": 1.0, "y": 1.0, "t": 1.0, "x": 1.0, "false": 0.0, "no": 0.0, "n": 0.0, "f": 0.0}
_SPELLINGS = {
    "point": re.compile(r"[-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d+|(?=\.\d))(?:\.\d*)?(?:[eE][-+]?\d+)?"),
    "comma": re.compile(r"[-+]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d+|(?=,\d))(?:,\d*)?(?:[eE][-+]?\d+)?"),
}
_ZERO = re.compile(r"[-+]?(?:0+[.,]?|[.,]0)0*(?:e[-+]?\d+)?")
_TIDY = str.maketrans({"\u2212": "-", "\uff0e": ".", "\uff0c": ",", "\xa0": None, "\u202f": None})


def is_nothing(cell: str) -> bool:
    """Whether it is zero, false or missing."""
    text = unicodedata.normalize("NFKC", cell).casefold()
    return text in MISSING or ANSWERS.get(text) == 0 or bool(_ZERO.fullmatch(text))


class NumberColumn:
    """Reads one column, block by block. The first cell that fits only one decimal mark decides it for all."""

    def __init__(
        self, position: int, name: str, mark: str | None, delimiter: str | None, advice: str = ""
    ) -> None:
        self.position, self.name, self.mark, self.advice = position, name, mark, advice
        # Semicolons part the columns in just those countries where commas part the decimals.
        self.usual_mark = "comma" if delimiter == ";" else "point"

    def read(self, block: Block) -> Floats:
        """NaN stands for a missing value."""
        cells = block.column(self.position)
        if isinstance(cells, np.ndarray):
            return cells.astype(np.float64)
        return self.parse(cells, block.lines)

    def parse(self, cells: Sequence[str], lines: Sequence[int]) -> Floats:
        spellings = {cell: cell.translate(_TIDY).strip() for cell in dict.fromkeys(cells)}
        if self.mark is None:
            self._choose_mark(spellings, cells, lines)
        values = {cell: self._value(text) for cell, text in spellings.items()}
        for cell, value in values.items():
            if value is None:
                with_mark = f" with a decimal {self.mark}" if self.mark and set(cell) & set(".,") else ""
                raise FileError(
                    f"the {self.name} {shown(cell)} is not a number{with_mark}. Mend it{self.advice}.",
                    lines[cells.index(cell)],
                )
        return np.array([values[cell] for cell in cells], np.float64)

    def _choose_mark(self, spellings: dict[str, str], cells: Sequence[str], lines: Sequence[int]) -> None:
        doubtful = None
        for cell, text in spellings.items():
            fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
            if len(fitting) == 1:
                self.mark = fitting[0]
                return
            if fitting and ("," if self.usual_mark == "point" else ".") in text:
                doubtful = doubtful or cell
        if doubtful:
            raise FileError(
                f"the {self.name} {shown(doubtful)} may have decimals or thousands. "
                "Pass --decimal point or --decimal comma.",
                lines[cells.index(doubtful)],
            )

    def _value(self, text: str) -> float | None:
        mark = self.mark or self.usual_mark
        if _SPELLINGS[mark].fullmatch(text):
            plain = text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", ".")
            with suppress(ValueError):
                return float(plain) if math.isfinite(float(plain)) else None
        return math.nan if text.casefold() in MISSING else ANSWERS.get(text.casefold())
