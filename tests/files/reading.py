"""What the tests of readers and writers compare."""

import unicodedata

import openpyxl
from hypothesis import strategies as st

AWKWARD_IDS = [
    "007", "7", "NA", "null", "nan", "1e3", "1.0", "-5", "a#b", "#tag", "% x", "# x", "=1+1", "'=a", "''+b", "'q",
    "@ann", "+49", " lead", "trail ", "Ann Lee", "a,b", "a;b", "a|b", "a\tb", 'say "hi"', "two\nlines", "cr\rlf\r\n",
    "Zoë", "表", "<b>&amp;", "source", "target", "```", "// x", "sep=;", "{x}", "*Vertices",
]  # fmt: skip
any_ids = st.sampled_from(AWKWARD_IDS) | st.text(
    st.characters(exclude_categories=("Cs", "Cc", "Cn")) | st.sampled_from(" \t\n\r\"',;#=0"),
    min_size=1,
    max_size=8,
).map(lambda text: unicodedata.normalize("NFC", text))


def edges_of(graph):
    """Each edge's two ids, and its weight or probability."""
    sources, targets = graph.edges()
    values = graph.weights if graph.probabilities is None else graph.probabilities
    values = [None] * graph.edge_count if values is None else graph.per_edge(values).tolist()
    ends = ((graph.ids[source], graph.ids[target]) for source, target in zip(sources, targets, strict=True))
    return dict(zip(map(frozenset, ends), values, strict=True))


def edges(*rows):
    return {frozenset(row[:2]): row[2] if len(row) > 2 else None for row in rows}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path
