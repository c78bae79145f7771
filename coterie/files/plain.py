"""The fast way through delimited text: a block with nothing to trim, skip or unquote is split all at once."""

import numpy as np

from coterie.files.blocks import Block
from coterie.files.cells import BLANKS
from coterie.files.options import SPACES
from coterie.files.outline import Outline

MAX_DIGITS = 18  # what an int64 always holds
NEEDS_CARE = np.isin(np.arange(256), list(b" \t#%`/'"))  # at the start of a cell


def plain_block(text: str, first_line: int, delimiter: str, outline: Outline) -> Block | None:
    """`text` has no quote or carriage return. None if any line needs more than splitting."""
    if not text or len(delimiter.encode()) > 1:
        return None
    if delimiter == SPACES:
        text = text.replace("\t", " ").replace(" \n", "\n")
    data, width = text.encode(), outline.width
    letters = np.frombuffer(data, np.uint8)
    is_line_end = letters == ord("\n")
    ends = np.flatnonzero(is_line_end | (letters == ord(delimiter)))
    rows = np.count_nonzero(is_line_end)
    if len(ends) != rows * width or not is_line_end[ends[width - 1 :: width]].all():
        return None
    lengths = np.diff(ends, prepend=-1) - 1
    firsts, lines = letters[ends - lengths], range(first_line, first_line + rows)
    if not (lengths if delimiter == SPACES else lengths[::width]).all():
        return None
    if (
        np.count_nonzero(letters - ord("0") > 9) == len(ends)
        and 0 < lengths.min() <= lengths.max() <= MAX_DIGITS
        and not ((firsts == ord("0")) & (lengths > 1)).any()  # 007 is not 7
    ):
        values = np.fromstring(data.replace(delimiter.encode(), b" "), np.int64, sep=" ")
        return Block(lambda position: values[position::width], lines)
    lasts = letters[ends - 1]
    if (
        ((NEEDS_CARE[firsts] | (lasts == ord(" ")) | (lasts == ord("\t"))) & (lengths > 0)).any()
        or any(blank in text for blank in BLANKS if not blank.isascii())
        or (outline.header and "\n" + delimiter.join(outline.header.cells) in "\n" + text)
    ):
        return None
    cells = text[:-1].replace("\n", delimiter).split(delimiter)
    return Block(lambda position: cells[position::width], lines)
