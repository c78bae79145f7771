"""A matrix whose rows' names are not in its first column, as when row numbers come before them."""

from dataclasses import replace

from coterie.files.blocks import Grid
from coterie.files.cells import Row
from coterie.files.layouts.entries import is_entry
from coterie.files.names import matching_pair
from coterie.files.problems import Notes, shown

_FEWEST_ROWS = 3


def with_names_first(grid: Grid, notes: Notes) -> Grid:
    """The matrix alone, if a later column holds the names in the first row. Any other table is left as it is."""
    if len(grid.head) <= _FEWEST_ROWS or len(grid.head) > len(grid.head[0].cells):
        return grid
    header, *body = (row.cells for row in grid.head)
    names = {name for name in header if not is_entry(name)}
    column = next((at for at in range(len(header)) if _holds(names, at, body)), 0)
    if not column:
        return grid
    rows = {_cell(row.cells, column) for row in grid.rows()}
    kept = [at for at, name in enumerate(header) if name in rows and at != column]
    if matching_pair([name for at, name in enumerate(header) if at not in kept]):
        return grid  # an edge list, with a column for each target
    entries = {_cell(cells, at) for cells in body for at in kept}
    if len(kept) < len(body) or not any(entries) or not all(map(is_entry, entries)):
        return grid
    # Any other column of numbers after the first name may be a node without a row, which a matrix reports.
    kept = [
        at
        for at in range(kept[0], len(header))
        if at in kept or (at != column and header[at] and all(is_entry(_cell(cells, at)) for cells in body))
    ]
    if others := [name for at, name in enumerate(header) if name and at not in (column, *kept)]:
        notes.doubt("other columns", f"Left out the columns that name no row: {shown(', '.join(others))}.")

    def moved(row: Row) -> Row:
        return Row(row.line, [_cell(row.cells, at) for at in (column, *kept)])

    return replace(grid, head=list(map(moved, grid.head)), rows=lambda: map(moved, grid.rows()))


def _holds(names: set[str], column: int, body: list[list[str]]) -> bool:
    """Whether each row has another of `names` there."""
    return len(names & {_cell(cells, column) for cells in body}) == len(body)


def _cell(cells: list[str], at: int) -> str:
    return cells[at] if at < len(cells) else ""
