"""Adjacency matrices in Matrix Market's format, parsed by SciPy."""

import io
import re

import numpy as np

from coterie.files.drafts import GraphBuilder, check_node_count, choose_values
from coterie.files.opening import Input
from coterie.files.problems import FileError, shown
from coterie.files.text import line_blocks, unix_lines

SIZE_LINE = re.compile(r"^[ \t]*([0-9]{1,18})[ \t]+([0-9]{1,18})(?:[ \t]+([0-9]{1,18}))?[ \t]*$", re.M)


def add_matrix(source: Input, draft: GraphBuilder) -> None:
    """Ids are the row numbers, counted from 1 as in the file. A stored zero is no edge."""
    from scipy.io import mmread
    from scipy.sparse import coo_array

    text = "".join(unix_lines(block) for _, block in line_blocks(source))
    banner = text.lstrip().partition("\n")[0].lower().split()
    shape = SIZE_LINE.search(text)
    if len(banner) != 5 or not shape:
        raise FileError(
            "it lacks Matrix Market's first line, or its line of sizes. Check the file, and --format."
        )
    size, line = int(shape[1]), text.count("\n", 0, shape.start()) + 1
    if size != int(shape[2]) or banner[3] == "complex":
        raise FileError(
            f"a {shape[1]} by {shape[2]} {banner[3]} matrix is no adjacency matrix. Use a square, real one.",
            line,
        )
    stated = int(shape[3]) if shape[3] else size * (size - 1) // 2
    if stated > len(text):  # SciPy would allocate for all of them
        raise FileError(f"it states {stated:,} entries, and is too short for them. Copy it again.", line)
    check_node_count(size, 2 * stated, line)
    # Without its symmetry, a list of coordinates comes back as stored, not mirrored.
    symmetry = "general" if shape[3] else banner[4]
    body = f"%%MatrixMarket {' '.join(banner[1:4])} {symmetry}\n" + "%\n" * (line - 2) + text[shape.start() :]
    try:
        matrix = coo_array(mmread(io.BytesIO(body.encode())))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise FileError(
            f"it is not valid Matrix Market: {shown(error)}. Mend it, or save it again."
        ) from error
    kept = matrix.data != 0
    stored = [] if banner[3] == "pattern" else ["weight"]
    values = {
        kind: matrix.data[kept].astype(np.float64)
        for kind in choose_values(stored, stored, source.reading.edge_values)
    }
    for kind in values:
        source.notes.fact(f"Each edge's {kind} is its entry in the matrix.")
    draft.add_nodes(np.arange(1, size + 1))
    sources, targets = (ends[kept].astype(np.int64) + 1 for ends in (matrix.row, matrix.col))
    draft.add_edges(sources, targets, values, range(line + 1, line + 1 + len(sources)))
