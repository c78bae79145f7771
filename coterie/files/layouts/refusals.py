"""What a table looks like when no layout is evident, and which option would read it."""

from itertools import combinations

from coterie.files.layouts.sample import FEW_ROWS, Column, Sample
from coterie.files.options import SPACES
from coterie.files.problems import FileError, shown


class NodeTableError(FileError):
    """The table describes nodes. Beside a table of ties it is welcome."""


def refuse_metis(sample: Sample) -> None:
    """METIS starts with the numbers of nodes and edges, and its rows do not say whose neighbours they are."""
    first, *rest = [row.cells for row in sample.table.grid.head if not row.marked] or [[]]
    counts_fit = len(first) in (2, 3) and first[1] == str(sum(map(len, rest)) // 2) and first[0].isdecimal()
    if counts_fit and {*map(len, rest)} - {2} and FEW_ROWS <= len(rest) <= int(first[0][:18]):
        raise FileError("it looks like a METIS graph. Pass --format metis.", sample.line)


def not_ties(sample: Sample, key: Column) -> FileError:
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


def unclear(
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


def unrelated(sample: Sample, first: Column, second: Column) -> FileError:
    return FileError(
        f"nothing shows that it holds ties: {first.title} and {second.title} have no id in common. If each row ties "
        "two different things, pass --layout two-mode; if two of a kind, --layout edges.",
        sample.line,
    )
