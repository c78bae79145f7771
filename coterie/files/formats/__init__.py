"""The formats that are not tables. A file's content says which it is in, since names are often wrong or missing."""

import re

from coterie.files.opening import Input
from coterie.files.problems import FileError
from coterie.files.text import head_text

_COMMENTS = r"(?:[#%][^\r\n]*+\s*+)*+"
OPENINGS = {
    "edgelist": r"# (?:source target|node community)\s",  # as Coterie writes it, whatever the first id is
    "mtx": r"%%?MatrixMarket",
    "graphml": r"(?=<).*?<(?:\w+:)?graphml[\s>]",
    "gexf": r"(?=<).*?<(?:\w+:)?gexf[\s>]",
    "pajek": _COMMENTS + r"(?:[^\r\n]*+\s*+){0,20}?\* ?(?:network|vertices\s+\d|partition\s|description\b)",
    "gml": _COMMENTS + r'(?:(?:Creator|Version|comment)\s+(?:"[^"]*"|\S+)\s+)*graph\s*\[',
    "dl": r"dl[\s,:]+(?:n[rcm]?\s*=|n[rcm]? \d+\s.*\bdata\b|(?:format|title|type)\s*=|labels\b.*\bdata\s*:)",
    "gdf": _COMMENTS + r"(?:node|edge)def>",
    "json": r'\{\s*"|\[\s*[\[{]',
    "tgf": r"(?:\d+(?: +[^\W\d][^\r\n]*+)? *+[\r\n]++){2,}+#[ \t]*[\r\n]",
}
SUFFIXES = {
    ".graphml": "graphml",
    ".gexf": "gexf",
    ".gml": "gml",
    ".cmty": "cmty",
    ".sif": "sif",
    ".tgf": "tgf",
    ".metis": "metis",
}
FOREIGN_OPENINGS = {
    r"<(?:!doctype )?html": "a web page, perhaps from a failed download",
    r"(?:(?://|#)[^\r\n]*+\s*+|/\*(?s:.*?)\*/\s*+)*+(?:strict\s+)?(?:di)?graph\b[^\r\n,;]*\s*\{": "a Graphviz DOT file",
    r"\*(?:node|tie) (?:data|properties)": "a NetDraw VNA file",
    r"(?:c\b[^\r\n]*+\s*+)*+p +(?:edge|col|sp|max|tw) +\d+ +\d": "a DIMACS file",
    _COMMENTS + r"LEDA\.GRAPH": "a LEDA file",
    r"\[?\([^,\r\n]+, [^\r\n]*\)[,\]]?\s*(?:\(|$)": "a list of Python tuples",
    r"\(tlp ": "a Tulip file",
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
    foreign = [kind for opening, kind in FOREIGN_OPENINGS.items() if re.match(opening, head, re.I)]
    if source.suffix not in SUFFIXES and head.startswith("<?xml"):
        foreign.append("XML, but not GraphML or GEXF")
    if foreign:
        raise FileError(f"it looks like {foreign[0]}. Save the data as CSV or GraphML, or pass --format.")
    return SUFFIXES.get(source.suffix, "csv")
