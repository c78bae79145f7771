"""Which format a file is in. Its content decides, since names are often wrong or missing."""

import re

from coterie.files.opening import Input
from coterie.files.problems import FileError
from coterie.files.text import head_text

TABLE_FORMATS = ("edgelist", "csv", "tsv", "xlsx", "parquet")
_COMMENTS = r"(?:[#%][^\r\n]*+\s*+)*+"
OPENINGS = {
    "edgelist": r"# (?:source target|node community)\s",  # as Coterie writes it, whatever the first id is
    "mtx": r"%%?MatrixMarket",
    "graphml": r"(?=<).*?<(?:\w+:)?graphml[\s>]",
    "gexf": r"(?=<).*?<(?:\w+:)?gexf[\s>]",
    "pajek": _COMMENTS + r"\*(?:network|vertices)\s",
    "gml": _COMMENTS + r'(?:(?:Creator|Version|comment)\s+(?:"[^"]*"|\S+)\s+)*graph\s*\[',
}
SUFFIXES = {".graphml": "graphml", ".gexf": "gexf", ".gml": "gml", ".cmty": "cmty"}
FOREIGN_OPENINGS = {
    r"<(?:!doctype )?html": "a web page, perhaps from a failed download",
    r"<\?xml": "XML, but not GraphML or GEXF",
    r'\{\s*"|\[\s*[\[{]': "JSON",
    r"(?:strict\s+)?(?:di)?graph\b[^\r\n,;]*\{": "a Graphviz file",
    r"version https://git-lfs": "a Git LFS pointer, not the file itself",
}


def find_format(source: Input) -> str:
    stated = source.reading.format
    found = "xlsx" if source.is_workbook else "parquet" if source.is_parquet else None
    if stated and stated != found and (found or stated in ("xlsx", "parquet")):
        raise FileError(f"it is {f'{found}, ' if found else ''}not {stated}. Leave out --format.")
    if known := stated or found:
        return known
    head = head_text(source)
    for name, opening in OPENINGS.items():
        if re.match(opening, head, re.I | re.S):
            return name
    if source.suffix in SUFFIXES:
        return SUFFIXES[source.suffix]
    for opening, kind in FOREIGN_OPENINGS.items():
        if re.match(opening, head, re.I):
            raise FileError(f"it looks like {kind}. Save the data as CSV or GraphML, or pass --format.")
    return "csv"
