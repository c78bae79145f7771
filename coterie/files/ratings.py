"""Tables of user, item and rating."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coterie.files.atomic import PathLike
from coterie.files.numbering import Numbering, note_lookalikes
from coterie.files.numbers import NumberColumn
from coterie.files.opening import open_input
from coterie.files.options import Reading
from coterie.files.problems import FileError, counted
from coterie.files.schemas import RATINGS
from coterie.files.tables import open_table
from coterie.graph import Floats, Ints


@dataclass(frozen=True, eq=False)
class Ratings:
    """`users[row]` gave `items[row]` the rating `values[row]`. Rows are sorted by user, then item."""

    users: Ints
    items: Ints
    values: Floats
    user_ids: Sequence[str]
    item_ids: Sequence[str]


def read_ratings(path: PathLike, **options: Any) -> Ratings:
    """Without a header, the first three columns are read. Of repeated ratings, the last counts."""
    with open_input(path, Reading.of(options)) as source:
        reading, notes = source.reading, source.notes
        reading.refuse("ratings", "edge_values", "layout", "missing")
        table = open_table(source, RATINGS)
        if table.outline.width > 3 and not table.outline.header and not reading.columns:
            notes.fact("Read the first three columns as user, item and rating; --columns chooses others.")
        column = NumberColumn(table.positions["rating"], "rating", reading.decimal, table.grid.delimiter)
        numberings = {"user": Numbering(), "item": Numbering()}
        keys: dict[str, list[Ints]] = {name: [] for name in numberings}
        blocks: list[Floats] = [np.zeros(0)]
        for block in table:
            for name, numbering in numberings.items():
                keys[name].append(numbering.keys(block.ids(table.positions[name], name)))
            blocks.append(column.read(block))
            for row in np.flatnonzero(np.isnan(blocks[-1]))[:1]:
                notes.doubt(
                    "missing", f"Skipped the rows that have no rating, the first on line {block.lines[row]}."
                )
        values = np.concatenate(blocks)
        rated = np.flatnonzero(~np.isnan(values))[::-1]
        if not len(rated):
            raise FileError("it has no ratings. Each row needs a user, an item and a number.")
        (user_ids, (users,)), (item_ids, (items,)) = (numberings[name].finish(keys[name]) for name in keys)
        rows = rated[np.unique(users[rated].astype(np.int64) << 32 | items[rated], return_index=True)[1]]
        if len(rows) < len(rated):
            notes.fact(f"Dropped {counted(len(rated) - len(rows), 'rating')} that a later row replaces.")
        note_lookalikes(user_ids, notes)
        note_lookalikes(item_ids, notes)
        return Ratings(users[rows], items[rows], values[rows], user_ids, item_ids)
