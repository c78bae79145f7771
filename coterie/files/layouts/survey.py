"""Surveys: one column has the respondents, and two or more have whom they named."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from coterie.files.layouts.lists import Lists, known_share, separators_in
from coterie.files.layouts.sample import Column, Sample
from coterie.files.names import AMOUNTS, NOMINATIONS, PEOPLE, matching_pair
from coterie.files.opening import Input
from coterie.files.problems import FileError


def recognise(sample: Sample, source: Input) -> Lists | None:
    pair, stated = matching_pair(sample.header), source.reading.layout
    if len(sample.header) < 3 or (pair and sample.columns[pair[0]].series is None):
        return None
    choices = [
        (owner, _naming(sample, owner)) for owner in sample.columns[:20] if owner.ids and not owner.timed
    ]
    owner, named = max(
        choices,
        key=lambda choice: (len(choice[1]) > 1, sum(len(choice[0].ids & column.ids) for column in choice[1])),
        default=(None, []),
    )
    if owner is None or len(named) < 2:
        return None
    questions = Counter(column.series for column in named)
    first_question = [column for column in named if column.series == named[0].series]
    advice = f"--layout lists --columns {','.join(column.option for column in (owner, *first_question))}"
    if not stated and len(questions) > 1 and min(questions.values()) > 1:
        raise FileError(
            f"it looks like a survey with several questions. Choose the respondent and the answers, as in {advice}.",
            sample.line,
        )
    if not stated and not owner.unique and (len(named) == 2 or None in questions):
        raise FileError(
            f"{owner.title}, {named[0].title} and {named[1].title} all hold the same ids. If the first names the "
            f"others, pass --layout lists. If each row is one tie, name its two ends with --columns.",
            sample.line,
        )
    cells = set().union(*(column.ids for column in named))
    separators = [
        mark for mark in separators_in(owner.ids, cells) if known_share(owner.ids, cells, mark) >= 0.5
    ]
    return Lists(
        sample, source, owner.position, [column.position for column in named], next(iter(separators), None)
    )


def _naming(sample: Sample, owner: Column) -> list[Column]:
    """The columns in which `owner` names others. Those of a series, as friend1 and friend2, are judged together."""
    others = [
        column for column in sample.columns if not (column is owner or column.timed or column.fractional)
    ]
    groups = defaultdict(list)
    for column in others:
        if column.series is not None or column.position > owner.position:
            groups[column.position if column.series is None else column.series].append(column)
    if owner.series in groups:
        return []
    named = [column for group in groups.values() if _are_nominations(owner, group) for column in group]
    return sorted(named, key=lambda column: column.position)


def _are_nominations(owner: Column, group: Sequence[Column]) -> bool:
    words, ids = group[0].words, set().union(*(column.ids for column in group))
    is_count = group[0].numeric and bool(
        words & AMOUNTS or any(word.endswith(("s", "ing")) for word in words)
    )
    is_asked = bool(words & NOMINATIONS) and group[0].numeric == owner.numeric and not is_count
    is_respondent = owner.unique and bool(owner.words & (PEOPLE | {"name"}))
    if not owner.numeric:
        return _draws_on(owner, group) or (is_asked and is_respondent and len(group) > 1)
    if len(group) > 2:
        return is_asked or _draws_on(owner, group)
    # Two columns of numbers may as well be a tie's ends, after the tie's own number.
    covers = owner.unique and 2 * len(ids) >= len(owner.ids)
    return (
        covers
        and (is_asked or (is_respondent and len(group) == 2 and not is_count))
        and _draws_on(owner, group)
    )


def _draws_on(owner: Column, group: Sequence[Column]) -> bool:
    """Whether these cells are others' ids. Answers on a scale are ids by chance, but they are few, and repeat."""
    ids = set().union(*(column.ids for column in group)) - {"0"}
    known = ids & owner.ids
    if not known or len(known) < 0.3 * len(ids) or any(owner.repeats(column) > 0.5 for column in group):
        return False
    rows = [
        [cell for cell in row if cell in known]
        for row in zip(*(column.cells for column in group), strict=True)
    ]
    repeating = sum(len(set(row)) < len(row) for row in rows)
    return not owner.numeric or (4 * len(known) >= len(owner.ids) and 10 * repeating <= len(rows))
