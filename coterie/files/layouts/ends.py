"""Which two columns of a table are the ends of its ties, if any are."""

import math
import re
from itertools import combinations, pairwise
from typing import NamedTuple

from coterie.files.layouts import refusals
from coterie.files.layouts.entries import SMALL
from coterie.files.layouts.sample import FEW_ROWS, Column, Sample
from coterie.files.names import (
    AMOUNTS,
    IDENTIFIERS,
    NOMINATIONS,
    PEOPLE,
    THINGS,
    TRAITS,
    matching_pair,
    plain_name,
)
from coterie.files.options import SPACES, Reading
from coterie.files.outline import choose_columns
from coterie.files.schemas import EDGES, Schema
from coterie.files.tables import refuse_too_few_columns

ROW_NUMBERS = ("", "unnamed", "unnamed0", "index", "row", "edge", "edgeid")
SINCE_1970 = re.compile(r"1\d{9}(?:\d{3})?")  # seconds or milliseconds
YEARS = frozenset(map(str, range(1800, 2101)))


class Ends(NamedTuple):
    source: Column
    target: Column
    two_mode: bool = False  # the columns hold different kinds of node, such as people and clubs


def find_ends(sample: Sample, reading: Reading) -> Ends:
    if not (reading.columns or reading.layout):
        refusals.refuse_metis(sample)
    refuse_too_few_columns(sample.table, EDGES)
    columns = sample.columns
    if reading.columns:
        chosen = choose_columns(sample.table.outline, EDGES, reading)
        ends = _of_kinds(columns[chosen["source"]], columns[chosen["target"]])
    elif sample.konect_shape:
        ends = Ends(columns[0], columns[1], sample.konect_shape == "bip")
    elif named := _named_ends(sample):
        ends = named
    elif reading.layout:
        first, second, *_ = candidates if len(candidates := _candidates(sample)) > 1 else columns
        ends = Ends(first, second)
    else:
        ends = _evident_ends(sample)
    return ends._replace(two_mode=reading.layout == "two-mode") if reading.layout else ends


def _named_ends(sample: Sample) -> Ends | None:
    if not EDGES.is_named_by(sample.header):
        return None
    found = EDGES.locate(sample.header, len(sample.columns), sample.line)
    source, target = (sample.columns[found[end]] for end in EDGES.required)
    others = [column for column in sample.columns if column.position not in found.values() and column.name]
    if not others or source.words | target.words == {"source", "target"}:
        return Ends(source, target)
    is_unnamed = len(sample.columns) <= SMALL and source.series == "v"  # as R names any columns
    in_series = source.series and not is_unnamed and any(column.series == source.series for column in others)
    is_period = len(others) > 1 and (
        source.timed or target.timed or (source.ids and source.ids | target.ids <= YEARS)
    )
    are_counts = (
        target.numeric
        and "following" in target.words
        and any(
            "followers" in column.words or (column.unique and column.words & (PEOPLE | {"name"}))
            for column in others
        )
    )
    mismatched = not matching_pair(sample.header) and source.numeric != target.numeric and source.unique
    are_flags = source.yes_or_no and target.yes_or_no and len(sample.rows) >= FEW_ROWS
    return None if in_series or is_period or are_counts or are_flags or mismatched else Ends(source, target)


def _candidates(sample: Sample) -> list[Column]:
    """The columns that could hold ids."""
    values = Schema({}, EDGES.optional).find(sample.header).values()
    others = [column for column in sample.columns if column.position not in values]
    if len(others) == 2 and (all(column.name for column in others) or not values):
        return others
    if not sample.header:
        return sample.columns[_starts_with_times(sample) :]
    return [
        column
        for column in sample.columns
        if (column.ids or not sample.rows)
        and not (column.timed or column.fractional or (column.numeric and column.words & AMOUNTS))
        and not (column.numeric and column.unique and plain_name(column.name) in ROW_NUMBERS)
        and not (column.yes_or_no and len(sample.rows) >= FEW_ROWS)
    ]


def _starts_with_times(sample: Sample) -> bool:
    """As in the contact lists of SocioPatterns: seconds since 1970, or in steps of 20."""
    first, second, third = sample.columns[:3]
    if first.timed or not all(cell.isdecimal() and len(cell) < 20 for cell in first.cells):
        return first.timed
    if all(map(SINCE_1970.fullmatch, first.ids)) and all(len(id_) < 9 for id_ in second.ids):
        return second.numeric == third.numeric and not third.fractional
    if not first.ascends or second.likeness(third) <= first.likeness(second):
        return False
    if (
        len(first.ids) > 1
        and first.ids.isdisjoint(second.ids | third.ids)
        and second.likeness(third) > 0.4
        and len(second.ids) > 10
    ):
        return True
    steps = [later - earlier for earlier, later in pairwise(map(int, first.cells))]
    return len(first.ids) >= 3 and math.gcd(*steps) >= 10 and not first.ids <= second.ids


def _evident_ends(sample: Sample) -> Ends:
    candidates = _candidates(sample)
    if len(candidates) < 2:
        raise refusals.not_ties(sample, candidates[0] if candidates else sample.columns[0])
    first, second, *others = candidates
    if shared := _sharing_words(sample, candidates):
        ends = shared
    elif _describes(sample, first, second):
        raise refusals.not_ties(sample, first)
    else:
        ends = _of_kinds(first, second)
        lead = _lead if sample.header else _lead_unnamed
        if others and not ends.two_mode and not lead(sample, first, second, others):
            raise refusals.unclear(sample, candidates)
        if sample.header and not ends.two_mode and _are_unrelated(sample, first, second):
            raise refusals.unrelated(sample, first, second)
    if len(sample.columns) > 2 and (sample.header or ends[:2] != tuple(sample.columns[:2])):
        sample.table.notes.fact(f"The ties are between {ends.source.title} and {ends.target.title}.")
    return ends


def _are_unrelated(sample: Sample, first: Column, second: Column) -> bool:
    kinds = PEOPLE | THINGS | NOMINATIONS - {"name"}
    of_nodes = (first.numeric and second.numeric) or (first.words & kinds and second.words & kinds)
    same_name = first.series is not None and first.series == second.series
    has_values = EDGES.optional.keys() & EDGES.find(sample.header).keys()
    return len(sample.rows) >= 3 and not (
        of_nodes or same_name or has_values or sample.ever_meet(first, second)
    )


def _of_kinds(first: Column, second: Column) -> Ends:
    """Two-mode if one is named for people and the other for things, as "user_id,group_id"."""
    kinds = {
        "people" if column.words & PEOPLE else "things" if column.words & THINGS else ""
        for column in (first, second)
    }
    share_names = not first.numeric and first.likeness(second) > 0.2
    return Ends(first, second, kinds == {"people", "things"} and not share_names)


def _sharing_words(sample: Sample, candidates: list[Column]) -> Ends | None:
    """Numbers meet by chance, but two columns that draw on the same names are the ends."""
    worded = [column for column in candidates[:50] if not column.numeric]
    shared = {
        (one, other): len(one.ids & other.ids)
        for one, other in combinations(worded, 2)
        if 5 * len(one.ids & other.ids) >= min(len(one.ids), len(other.ids)) > 0 and one.repeats(other) < 0.7
    }
    if len(candidates) == 2 or not shared:
        return None
    best = max(shared, key=shared.__getitem__)
    before = candidates[: candidates.index(best[0])]
    pools = [one.ids | other.ids for one, other in pairwise(before) if one.ids & other.ids]
    if any(len(pool) > len(best[0].ids | best[1].ids) for pool in pools):
        return None  # traits of the ends, such as their classes
    if any(column.unique and not column.numeric for column in before) and len(sample.rows) > 2 * shared[best]:
        return None  # traits of a node, such as its parents' jobs
    for pair, count in shared.items():
        is_spaced = sample.table.grid.delimiter == SPACES and not sample.header
        if pair != best and (set(pair) & set(best) or (is_spaced and 2 * count > shared[best])):
            raise refusals.unclear(sample, candidates, best)
    return Ends(*best)


def _describes(sample: Sample, first: Column, second: Column) -> bool:
    """Whether each row is one node, and `second` says something of it."""
    rows, overlap = len(sample.rows), bool(first.ids & second.ids)
    if sample.header and first.unique and rows >= 3 and first.repeats(second) > 0.7:
        return True  # an id and a label that repeats it
    if overlap and not first.numeric:
        return False
    if first.words and first.words <= IDENTIFIERS | PEOPLE and second.words & TRAITS:
        return (
            first.unique and not overlap
            if second.words & (PEOPLE | THINGS)
            else 3 * len(first.ids) > 2 * rows
        )
    if not first.unique or rows < 3:
        return False
    if first.numeric != second.numeric or (second.fractional and not first.fractional):
        return not overlap
    if rows < FEW_ROWS or (sample.header and len(sample.columns) > 3):
        return rows >= FEW_ROWS
    are_categories = not first.numeric and 1 < len(second.ids) <= rows / 2
    return are_categories and (
        bool(sample.header) or max(map(len, second.ids)) < min(3, *map(len, first.ids))
    )


def _lead(sample: Sample, first: Column, second: Column, others: list[Column]) -> bool:
    """Whether the first two of several named columns are plainly the ends, and the others say more of each tie."""
    are_answers = (first.yes_or_no and second.yes_or_no) or (
        len(sample.rows) > 2 and first.repeats(second) > 0.3
    )
    in_series = second.series and second.series == others[0].series
    rivals = [one.likeness(other) for one, other in pairwise([second, *others]) if len(other.ids) > 2]
    return not (are_answers or in_series) and 2 * first.likeness(second) > max(rivals, default=0)


def _lead_unnamed(sample: Sample, first: Column, second: Column, others: list[Column]) -> bool:
    """Without a header they are, by custom, unless the cells speak against it."""
    third, rows = others[0], len(sample.rows)
    overlap, rival = first.likeness(second), second.likeness(third)
    if rows >= FEW_ROWS and first.repeats(second) > 0.3:
        return False
    if not overlap and rival > 0.3 and min(len(first.ids), len(second.ids)) > 1:
        return False
    may_be_times = rows >= 2 * FEW_ROWS and first.ascends and len(first.ids) > len(second.ids) > 1
    if may_be_times and rival > max(0.5, 2 * overlap):
        return False
    if third.ids and not (third.numeric or third.timed or third.holds_dicts):
        may_be_names = sample.table.grid.delimiter == SPACES and not first.numeric
        return overlap > 0 or not (may_be_names or (third.unique and rows > 2))
    counts = [column for column in others if column.numeric and not column.fractional]
    return len(others) <= 2 or (overlap > 0 and (len(counts) <= 2 or not first.numeric))
