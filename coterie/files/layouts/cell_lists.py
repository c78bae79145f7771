"""Lists in a cell: one column has a node, and another its neighbours, as "bo|cy"."""

from coterie.files.layouts.lists import Lists, known_share, separators_in, split
from coterie.files.layouts.sample import FEW_ROWS, Column, Sample
from coterie.files.names import NOMINATIONS, PEOPLE
from coterie.files.opening import Input
from coterie.files.options import listed
from coterie.files.outline import position_of
from coterie.files.problems import Notes, shown
from coterie.files.schemas import EDGES


def recognise(sample: Sample, source: Input) -> Lists | None:
    if not (pair := list_columns(sample, source)):
        return None
    owner, named = pair
    for separator in separators_in(owner.ids, named.ids):
        several = [cell for cell in named.ids if split(cell, separator) != [cell]]
        known = known_share(owner.ids | named.ids, named.ids, separator)
        is_plural = (
            named.name.endswith("s") and bool(named.words & (NOMINATIONS | PEOPLE)) and separator != " "
        )
        if is_plural or (
            known >= 0.5 and (len(several) > 1 or (owner.unique and len(owner.ids) >= FEW_ROWS))
        ):
            return Lists(sample, source, owner.position, [named.position], separator)
        if separator in "|;" or known > 0.2:
            doubt_list(min(several), source.notes)
    return None


def doubt_list(cell: str, notes: Notes) -> None:
    notes.doubt("lists", f"{shown(cell)} was read as one id. If it lists several, pass --layout lists.")


def list_columns(sample: Sample, source: Input) -> tuple[Column, Column] | None:
    """The columns that would hold a node and its list."""
    columns = sample.columns
    if wanted := listed(source.reading.columns):
        if len(wanted) != 2:
            return None
        first, second = (position_of(name, sample.header, len(columns), sample.line) for name in wanted[:2])
        return columns[first], columns[second]
    if EDGES.is_named_by(sample.header):
        found = EDGES.find(sample.header)
        return columns[found["source"]], columns[found["target"]]
    if len(columns) == 2:
        return columns[0], columns[1]
    pairs = [
        (known_share(owner.ids, named.ids, separator), -owner.position, named.position)
        for owner in columns[:5]
        for named in columns[owner.position + 1 : 50]
        if owner.unique and not named.numeric and sample.header
        for separator in separators_in(owner.ids, named.ids)[:1]
    ]
    share, first, second = max(pairs, default=(0, 0, 0))
    return (columns[-first], columns[second]) if share >= 0.5 else None
