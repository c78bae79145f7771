"""Tables as Excel workbooks, in which text stays text: no formula, date or rounded number comes of it."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import closing
from numbers import Real
from typing import IO, Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font

from coterie.errors import CoterieError
from coterie.files import limits
from coterie.files.problems import shown

# Excel's own escape, for what XML cannot hold or would change, and for text that looks like that escape.
NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
TEXT_FORMAT = "@"


def write_workbook(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    book = Workbook(write_only=True)
    with closing(book.create_sheet("Table")) as sheet:
        sheet.freeze_panes = "A2"
        titles = [_cell(sheet, name) for name in header]
        for title in titles:
            title.font = Font(bold=True)
        sheet.append(titles)
        for line, row in enumerate(rows, 2):
            if line > limits.SHEET_ROWS:
                raise CoterieError(
                    f"A sheet holds {limits.SHEET_ROWS:,} rows, and this table has more. Write .csv or .parquet."
                )
            sheet.append([_cell(sheet, value) for value in row])
    book.save(file)


def _cell(sheet: Any, value: Any) -> Any:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Real) and not math.isinf(value) and not abs(float(value)) >= limits.SHEET_NUMBER:
        number = WriteOnlyCell(sheet, None if math.isnan(value) else str(value))
        number.data_type = "n"  # given as a number, it would be rounded to 16 digits
        return number
    text = NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", str(value))
    if len(text) > limits.SHEET_TEXT_LENGTH:
        raise CoterieError(f"{shown(text)} is too long for a cell of a workbook. Write .csv or .parquet.")
    cell = WriteOnlyCell(sheet, text)
    cell.data_type, cell.number_format = "s", TEXT_FORMAT
    cell.quotePrefix = True  # so that it stays text when it is edited, too
    return cell
