"""Adjacency lists: no header, a row for each node, and its neighbours after it."""

from coterie.files.cells import MISSING_MARKS, NUMBER
from coterie.files.layouts.lists import Lists, has_colons, rows_of
from coterie.files.layouts.sample import FEW_ROWS, WHOLE, Sample
from coterie.files.opening import Input
from coterie.files.problems import FileError


def recognise(sample: Sample, source: Input) -> Lists | None:
    if sample.header:
        return None
    if has_colons(sample):
        return Lists(sample, source).with_separator()
    rows = [row.cells for row in rows_of(sample)]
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
