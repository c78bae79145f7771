"""Which two columns of a table are the ends of its ties, if any are."""

import math
from itertools import combinations, pairwise
from typing import NamedTuple

from coterie.files.layouts.entries import SMALL
from coterie.files.layouts.sample import Column, Sample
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
from coterie.files.problems import FileError, shown
from coterie.files.schemas import EDGES
from coterie.files.tables import refuse_too_few_columns

FEW_ROWS = 5  # in fewer, chance explains any pattern
ROW_NUMBERS = ("", "unnamed", "unnamed0", "index", "row", "edge", "edgeid")
YEARS = frozenset(map(str, range(1800, 2101)))


class NodeTableError(FileError):
    """The table describes nodes. Beside a table of ties it is welcome."""


class Ends(NamedTuple):
    source: Column
    target: Column
    two_mode: bool = False  # the columns hold different kinds of node, such as people and clubs


def find_ends(sample: Sample, reading: Reading) -> Ends:
    if not (reading.columns or reading.layout):
        _refuse_metis(sample)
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
    if len(sample.columns) == 2:
        return sample.columns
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
    if all(len(cell) in (10, 13) and cell[0] == "1" for cell in first.ids) and all(
        len(id_) < 9 for id_ in second.ids
    ):
        return second.numeric == third.numeric and not third.fractional
    if second.likeness(third) <= first.likeness(second):
        return False
    if first.ids.isdisjoint(second.ids | third.ids) and second.likeness(third) > 0.4 and len(second.ids) > 10:
        return True
    steps = [later - earlier for earlier, later in pairwise(map(int, first.cells))]
    return len(first.ids) >= 3 and min(steps) >= 0 and math.gcd(*steps) >= 10 and not first.ids <= second.ids


def _evident_ends(sample: Sample) -> Ends:
    candidates = _candidates(sample)
    if len(candidates) < 2:
        raise _not_ties(sample, candidates[0] if candidates else sample.columns[0])
    first, second, *others = candidates
    if shared := _sharing_words(sample, candidates):
        ends = shared
    elif _describes(sample, first, second):
        raise _not_ties(sample, first)
    else:
        ends = _of_kinds(first, second)
        if others and not ends.two_mode and not _lead(sample, first, second, others):
            raise _unclear(sample, candidates)
        if sample.header and not ends.two_mode and _are_unrelated(first, second):
            raise FileError(
                f"nothing shows that it holds ties: {first.title} and {second.title} have no id in common. If each "
                "row ties two different things, pass --layout two-mode; if two of a kind, --layout edges.",
                sample.line,
            )
    if len(sample.columns) > 2 and (sample.header or ends[:2] != tuple(sample.columns[:2])):
        sample.table.notes.fact(f"The ties are between {ends.source.title} and {ends.target.title}.")
    return ends


def _are_unrelated(first: Column, second: Column) -> bool:
    of_a_kind = (first.numeric and second.numeric) or all(
        column.words & (PEOPLE | NOMINATIONS - {"name"}) for column in (first, second)
    )
    same_name = first.series is not None and first.series == second.series
    return len(first.cells) >= 3 and first.ids.isdisjoint(second.ids) and not (of_a_kind or same_name)


def _of_kinds(first: Column, second: Column) -> Ends:
    kinds = [column.words & THINGS or bool(column.words & PEOPLE) for column in (first, second)]
    share_names = not first.numeric and first.likeness(second) > 0.2
    return Ends(first, second, all(kinds) and kinds[0] != kinds[1] and not share_names)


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
            raise _unclear(sample, candidates, best)
    return Ends(*best)


def _describes(sample: Sample, first: Column, second: Column) -> bool:
    """Whether each row is one node, and `second` says something of it."""
    rows = len(sample.rows)
    if first.words and first.words <= IDENTIFIERS | PEOPLE and second.words & TRAITS:
        return not second.words & (PEOPLE | THINGS) or (first.unique and not first.ids & second.ids)
    if not first.unique or rows < 3:
        return False
    if first.numeric != second.numeric or (second.fractional and not first.fractional):
        return not first.ids & second.ids
    by_chance = first.numeric or not first.ids & second.ids
    if sample.header and (
        first.repeats(second) > 0.7 or (by_chance and len(sample.columns) > 3 and rows >= FEW_ROWS)
    ):
        return True
    if first.ids & second.ids or first.numeric or rows < FEW_ROWS or not 1 < len(second.ids) <= rows / 2:
        return False
    return bool(sample.header) or max(map(len, second.ids)) < min(3, *map(len, first.ids))


def _lead(sample: Sample, first: Column, second: Column, others: list[Column]) -> bool:
    """Whether the first two of several columns are plainly the ends, and the others say more of each tie."""
    third, rows = others[0], len(sample.rows)
    if first.repeats(second) > 0.3 and (rows >= FEW_ROWS or (sample.header and rows > 2)):
        return False
    if sample.header and first.yes_or_no and second.yes_or_no:
        return False
    if sample.header:
        in_series = second.series and second.series == third.series
        rivals = [one.likeness(other) for one, other in pairwise([second, *others]) if len(other.ids) > 2]
        return (
            not in_series
            and bool(first.ids & second.ids)
            and 2 * first.likeness(second) > max(rivals, default=0)
        )
    if len(first.ids) > 1 and first.ids.isdisjoint(second.ids) and second.likeness(third) > 0.3:
        return False
    if rows >= 2 * FEW_ROWS and len(first.ids) > len(second.ids) and second.likeness(third) > 0.5:
        return 2 * first.likeness(second) > second.likeness(
            third
        )  # or the first is a time, or the row's number
    if not (third.numeric or third.timed or not third.ids or any(cell.startswith("{") for cell in third.ids)):
        is_spaced = sample.table.grid.delimiter == SPACES and not first.numeric
        return bool(first.ids & second.ids) or not (is_spaced or (third.unique and rows > 1))
    counts = [column for column in others if column.numeric and not column.fractional]
    return len(others) <= 2 or (bool(first.ids & second.ids) and (len(counts) <= 2 or not first.numeric))


def _refuse_metis(sample: Sample) -> None:
    """METIS starts with the numbers of nodes and edges, and its rows do not say whose neighbours they are."""
    first, *rest = [row.cells for row in sample.table.grid.head if not row.marked] or [[]]
    counts_fit = len(first) in (2, 3) and first[1] == str(sum(map(len, rest)) // 2) and first[0].isdecimal()
    if counts_fit and {*map(len, rest)} - {2} and FEW_ROWS <= len(rest) <= int(first[0][:18]):
        raise FileError("it looks like a METIS graph. Pass --format metis.", sample.line)


def _not_ties(sample: Sample, key: Column) -> FileError:
    others = [column for column in sample.columns if column is not key]
    if 2 * len(key.ids & set(sample.header)) > len(key.ids) > 2:
        further = ", ".join(column.title for column in others if column.name not in key.ids)
        return FileError(
            f"it looks like a matrix, but not all of it is numbers. Remove any words, and {further or 'notes'}.",
            sample.line,
        )
    advice = "If two of its columns do hold ties, name them with --columns."
    if sum(bool(column.ids) and column.ids <= key.ids for column in others) > 1:
        advice += " If they name each node's neighbours, pass --layout lists."
    if len(others) > 1 and all(column.numeric for column in others):
        advice += " If its columns are groups or events, pass --layout two-mode-matrix."
    return NodeTableError(
        f"it looks like a table of accounts or nodes, not of ties: each row has one id ({key.title}) and facts about "
        f"it ({', '.join(column.title for column in others[:4])}). Name the table of ties, or a folder with both. "
        + advice,
        sample.line,
    )


def _unclear(
    sample: Sample, candidates: list[Column], likely: tuple[Column, Column] | None = None
) -> FileError:
    pairs = [pair for pair in combinations(candidates[:20], 2) if pair[0].repeats(pair[1]) < 0.3]
    likely = likely or max(pairs, key=lambda pair: pair[0].likeness(pair[1]), default=None)
    example = ""
    if likely and likely[0].ids & likely[1].ids:
        example = f" (--columns {likely[0].option},{likely[1].option} share the most ids)"
    cells = sample.header or sample.rows[0].cells
    spaced = sample.table.grid.delimiter == SPACES and not all(column.numeric for column in candidates)
    return FileError(
        f"no two of its {len(sample.columns)} columns ({shown(', '.join(cells))}) are plainly the ends of a tie. "
        f"{'Quote names that have spaces. ' * spaced}If each row is a tie, name its ends with --columns{example}. "
        "If it is a node and its neighbours, pass --layout lists. If it is a row of a matrix, pass --layout matrix "
        "or two-mode-matrix.",
        sample.line,
    )
