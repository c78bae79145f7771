"""Reading and writing the user's files. docs/files.md gives the rules.

Reading goes `opening` (bytes) -> `text` -> `tables` or `formats` -> `graphs`, `partitions`, `ratings` or `accounts`.
For a graph in a table, `layouts` decides what its cells mean. The names here load on first use, so that
the command line and the settings need no numpy.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coterie.files.accounts import read_accounts as read_accounts
    from coterie.files.graphs import read_graph as read_graph
    from coterie.files.partitions import read_partition as read_partition
    from coterie.files.tables import read_table as read_table
    from coterie.files.text import read_text as read_text
    from coterie.files.writing import write_table as write_table

_HOMES = {
    "read_accounts": "accounts",
    "read_graph": "graphs",
    "read_partition": "partitions",
    "read_table": "tables",
    "read_text": "text",
    "write_table": "writing",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
