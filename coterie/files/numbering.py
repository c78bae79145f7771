"""From ids to node numbers.

Nodes are numbered in the order of their ids (plain integers by value, then text), so that the order of a file's
rows changes nothing.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, KeysView, Sequence
from itertools import count, filterfalse
from typing import NamedTuple

import numpy as np

from coterie.files.blocks import Cells
from coterie.files.problems import Notes, shown
from coterie.graph import Ints, distinct

PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,17}")
FLOATED_INTEGER = re.compile(r"[0-9]+\.0")  # as pandas writes a column with a gap
ROUNDED_INTEGER = re.compile(r"[1-9][.,][0-9]+E\+[0-9]{2}")
_UNSEEN = re.compile(r"[\u200b-\u200f\ufeff]|(?:\.0*+| )(?=\x00)")


class SortedIds(NamedTuple):
    integers: Ints
    words: list[str]

    def texts(self) -> list[str]:
        return [*map(str, self.integers.tolist()), *self.words]


class Numbering:
    """Gives each id a key while a file is read: an integer is its own key, and text has a negative one."""

    def __init__(self) -> None:
        self._text_keys: defaultdict[str, int] = defaultdict(count(-1, -1).__next__)

    def keys(self, cells: Cells) -> Ints:
        if isinstance(cells, np.ndarray):
            return cells.astype(np.int32) if cells.max(initial=0) < 2**30 else cells  # half the memory
        return np.fromiter(map(self._text_keys.__getitem__, cells), np.int32, len(cells))

    @property
    def texts(self) -> KeysView[str]:
        """The ids that have come as text."""
        return self._text_keys.keys()

    def finish(self, *columns: Sequence[Ints]) -> tuple[list[str], list[Ints]]:
        """The ids in order, and the node numbers of each column, which is given as blocks of keys."""
        ids, numbers = self.rank(*columns)
        return ids.texts(), numbers

    def rank(self, *columns: Sequence[Ints]) -> tuple[SortedIds, list[Ints]]:
        """As `finish`, without a string for each integer."""
        # Block by block, since on a large graph fresh memory costs more than the arithmetic.
        blocks = [block for column in columns for block in column if len(block)]
        words: list[str] = []
        if self._text_keys:
            words, text_numbers = self._number_texts()
            blocks = [np.where(block < 0, text_numbers[np.maximum(-1 - block, 0)], block) for block in blocks]
        present, place = _ranks(blocks)
        integers = present[present >= 0]
        words = [words[key] for key in present[present < 0].tolist()]
        numbers, end = np.empty(sum(map(len, blocks)), np.int32), 0
        for block in blocks:
            # The words' keys are negative, yet they come last.
            numbers[end : end + len(block)] = (
                (place(block) + len(integers)) % len(present) if words else place(block)
            )
            end += len(block)
        bounds = np.cumsum([sum(map(len, column)) for column in columns])
        return SortedIds(integers, words), np.split(numbers, bounds[:-1])

    def _number_texts(self) -> tuple[list[str], Ints]:
        """The sorted ids that are not integers, and the final key of each text seen."""
        texts = [unicodedata.normalize("NFC", text) for text in self._text_keys]
        words = sorted(dict.fromkeys(filterfalse(PLAIN_INTEGER.fullmatch, texts)))
        key_of = dict(zip(words, range(-len(words), 0), strict=True))
        return words, np.array([key_of.get(text) or int(text) for text in texts], np.int64)


def note_lookalikes(ids: Sequence[str], notes: Notes) -> None:
    """Ids are opaque, so "Ann" and "ann " stay two nodes. That is more often a slip than meant."""
    if not ids or PLAIN_INTEGER.fullmatch(ids[-1]):
        return
    if all(FLOATED_INTEGER.fullmatch(id_) for id_ in ids):
        notes.doubt(
            "floats", f"Every id ends in .0, as {shown(ids[0])} does. Ids are text, so that is part of them."
        )
    joined = "\0".join(ids)  # one pass over all of them is several times as fast
    if "E+" in joined and (rounded := next(filter(ROUNDED_INTEGER.fullmatch, ids), None)):
        notes.doubt(
            "rounded", f"The id {shown(rounded)} looks like a long number that a spreadsheet has rounded."
        )
    if "\xa0" in joined:
        example = next(id_ for id_ in ids if "\xa0" in id_)
        notes.doubt("no-break", f"The id {shown(example)} holds a no-break space, which is not a plain one.")
    plain = " ".join(unicodedata.normalize("NFKC", joined).casefold().split())
    looks = _UNSEEN.sub("", plain + "\0").replace("\0 ", "\0").split("\0")[:-1]
    if len(set(looks)) < len(looks) == len(ids):
        seen: dict[str, str] = {}
        twin, id_ = next(
            (seen[look], id_)
            for look, id_ in zip(looks, ids, strict=True)
            if seen.setdefault(look, id_) != id_
        )
        notes.doubt("lookalikes", f"{shown(twin)} and {shown(id_)} look alike, but were kept apart.")


def _ranks(blocks: Sequence[Ints]) -> tuple[Ints, Callable[[Ints], Ints]]:
    """The distinct keys in order, and a function that gives keys' places among them."""
    lowest = min((int(block.min()) for block in blocks), default=0)
    span = max((int(block.max()) for block in blocks), default=0) - lowest + 1
    if span > 4 * sum(map(len, blocks)):
        present = distinct(np.concatenate([np.zeros(0, np.int64), *blocks]))
        return present, present.searchsorted
    seen = np.zeros(span, np.bool_)
    for block in blocks:
        seen[block - lowest] = True
    places = np.cumsum(seen, dtype=np.int32) - 1
    return np.flatnonzero(seen) + lowest, lambda keys: places[keys - lowest]
