"""A table of what is known of nodes: a column of ids, and a column for each attribute."""

import unicodedata

from coterie.files.atomic import PathLike
from coterie.files.opening import open_input
from coterie.files.options import Reading
from coterie.files.problems import FileError, shown
from coterie.files.schemas import NODES
from coterie.files.tables import open_table


def read_node_values(path: PathLike) -> dict[str, dict[str, str]]:
    """Each column's text for each node."""
    with open_input(path, Reading.of({})) as source:
        table = open_table(source, NODES)
        header, at = table.layout.header, table.positions["node"]
        if header is None or table.layout.width < 2:
            raise FileError("it needs a header such as node,country, and a row for each person. Add one.")
        names = {place: name for place, name in enumerate(header.cells) if place != at and name}
        columns: dict[str, dict[str, str]] = {name: {} for name in names.values()}
        for block in table:
            ids = [unicodedata.normalize("NFC", str(id_)) for id_ in block.ids(at, "node")]
            for place, name in names.items():
                for id_, text, line in zip(ids, block.texts(place), block.lines, strict=True):
                    if columns[name].setdefault(id_, text) != text:
                        raise FileError(f"{shown(id_)} has a second {shown(name)}. Keep one.", line)
        return columns
