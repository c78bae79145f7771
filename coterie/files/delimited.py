"""Tables in text: CSV, TSV and edge lists."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from coterie.files.blocks import HEAD_ROWS, Block, Grid, Portion, Span, Table, block_of
from coterie.files.cells import NUMBER, PLAIN_COMMENT, Row, Splitter
from coterie.files.opening import Input
from coterie.files.options import DELIMITER_NAMES, SPACES, Reading
from coterie.files.outline import MAX_TITLE_ROWS, names_columns
from coterie.files.plain import plain_block
from coterie.files.problems import FileError
from coterie.files.schemas import Schema
from coterie.files.text import head_text, line_blocks, unix_lines

DELIMITERS = ("\t", ";", ",", "|", "::")
LEADING_COMMENTS = re.compile(r"(?:\s*+([#%]+[ \t].*)\n)+")
SAMPLE_ROWS = 300
SAMPLE_LENGTH = 300_000
QUOTED_CELL = re.compile(r'(?<![^\s,;|:])"[^"\r\n]*"(?![^\s,;|:])')
EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;]*(?=[\r\n])')
# Parted by spaces, though a comma follows: in a number, or among the attributes that networkx writes.
SPACED_ROW = re.compile(r"[^\s,;|]+ +[^\s,;|]+ +(?:-?\d+(?:,\d+)?|\{.*\})\s*")


def delimited_grid(source: Input, schema: Schema) -> Grid:
    reading = source.reading
    hint = EXCEL_HINT.match(head_text(source))
    sample = ""
    for first, text in _texts(source):  # comments and blank lines may fill whole blocks
        sample += text
        if len(sample) > SAMPLE_LENGTH and any(Splitter(SPACES).rows(first, text.replace('"', ""))):
            break
    stated = reading.delimiter or (hint[1] if hint else None)
    stated = stated and DELIMITER_NAMES.get(stated, stated)
    delimiter, header = _commented_header(sample, stated, schema, reading) or (
        stated or _find_delimiter(sample, schema, source),
        None,
    )
    head = _first_rows(sample, delimiter, reading)
    if header and head and head[0].cells == header.cells and not head[0].quoted:
        header = None
    above = [header] if header else []

    def rows() -> Iterator[Row]:
        splitter = Splitter(delimiter, reading.comments)
        yield from above
        for first, text in _texts(source):
            yield from splitter.rows(first, text)
        splitter.finish()

    def blocks(table: Table, portion: Portion) -> Iterator[Block]:
        splitter, outline = Splitter(delimiter, reading.comments), table.outline
        texts = _span_blocks(source, portion.span) if portion.span else _texts(source)
        for number, (first, text) in enumerate(texts):
            if '"' in text or splitter.open_lines:
                block = block_of(splitter.rows(first, text), outline, table.ragged, source.notes)
                if number in portion.blocks:
                    yield block
            elif number in portion.blocks and not text.isspace():
                skipped = max(0, outline.first_line - first)
                *passed, text = unix_lines(text).split("\n", skipped)
                first += len(passed)
                yield plain_block(text, first, delimiter, outline) or block_of(
                    splitter.rows(first, text), outline, table.ragged, source.notes
                )
        splitter.finish()

    first_line = unix_lines(sample[:200]).lstrip().partition("\n")[0]
    return Grid(
        [*above, *head], rows, blocks, header, delimiter, first_line * first_line.startswith(("#", "%"))
    )


def _texts(source: Input) -> Iterator[tuple[int, str]]:
    for first, text in line_blocks(source):
        hint = EXCEL_HINT.match(text) if first == 1 else None
        yield first, text[hint.end() :] if hint else text


def _commented_header(
    text: str, delimiter: str | None, schema: Schema, reading: Reading
) -> tuple[str, Row] | None:
    """A header in the last comment above the data, as numpy and SNAP write it, and the delimiter that both share."""
    above = LEADING_COMMENTS.match(unix_lines(text))
    if not above or reading.header is not None or reading.comments is False:
        return None
    line, names = above[0].count("\n", 0, above.start(1)) + 1, above[1].lstrip("#% ").replace('"', "")
    for candidate in [delimiter] if delimiter else (*DELIMITERS, SPACES):
        for header in Splitter(candidate).rows(line, names):
            if names_columns(header.cells, schema, reading):
                widths = [len(row.cells) for row in _rows_until_error(text, candidate, reading)]
                if 2 * widths.count(len(header.cells)) >= len(widths):
                    return candidate, header
    return None


def _span_blocks(source: Input, span: Span) -> Iterator[tuple[int, str]]:
    source.file.seek(span.start)
    lines = io.BytesIO(source.file.read(span.stop - span.start))
    for first, text in line_blocks(Input(lines, "", b"", Reading(encoding="utf-8"), source.notes)):
        yield span.first_line - 1 + first, text


def _first_rows(text: str, delimiter: str, reading: Reading) -> list[Row]:
    splitter = Splitter(delimiter, reading.comments)
    rows = list(islice(splitter.rows(1, text), HEAD_ROWS))
    if not rows:
        splitter.finish()
    return rows


def _find_delimiter(text: str, schema: Schema, source: Input) -> str:
    """The one that reveals a header, or else the first that parts most rows into equally many cells."""
    reading = source.reading
    single = len(schema.required) == 1
    if reading.format == "tsv":
        return "\t"
    start = text[:20_000] if len(text) > 20_000 and "\n" in text[10_000:20_000] else text
    unquoted = QUOTED_CELL.sub("", start)
    shares: dict[str, float] = {}
    widths: dict[str, int] = {}
    evenness: dict[str, int] = {}  # rows of that width
    for delimiter in (*DELIMITERS, *[SPACES] * (not single)):
        if delimiter != SPACES and delimiter not in unquoted:
            continue
        rows = _rows_until_error(text, delimiter, reading)
        if (
            reading.header is not False
            and any(
                len(row.cells) > 1 and names_columns(row.cells, schema, reading) and not _dangles(row)
                for row in rows[:MAX_TITLE_ROWS]
            )
            and (
                delimiter != SPACES
                or max(shares.values(), default=0) <= 0.5
                or len({len(row.cells) for row in rows}) == 1
            )
        ):
            return delimiter
        split = [row for row in rows if len(row.cells) > 1 and not _dangles(row)]
        shares[delimiter] = len(split) / max(len(rows), 1)
        usual = Counter(len(row.cells) for row in split).most_common(1)
        widths[delimiter], evenness[delimiter] = max(usual, default=(0, 0))
    lines = [
        line for line in unix_lines(start).split("\n")[:-1] if line.strip() and not PLAIN_COMMENT.match(line)
    ]
    if not single and lines and all(map(SPACED_ROW.fullmatch, lines)):
        return SPACES
    # One that every line has comes first, since the others may part a list within a cell.
    everywhere = [mark for mark in DELIMITERS if shares.get(mark) and all(mark in line for line in lines)]
    best = max(everywhere or DELIMITERS, key=lambda mark: (shares.get(mark, 0), evenness.get(mark, 0)))
    if single:
        return best if shares.get(best) else ","
    cells = {cell.strip() for line in lines if best in line for cell in line.split(best)}
    if everywhere or any(line.strip() in cells for line in lines):  # a whole line is one name
        return best
    if best == "\t" and shares.get(best, 0) < shares[SPACES] and widths.get(best) == widths[SPACES]:
        return SPACES  # tabs on some lines, spaces on others
    if shares.get(best, 0) >= 0.5 or shares.get(best, 0) > shares[SPACES]:
        return best
    return "," if source.suffix == ".csv" and shares[SPACES] < 0.5 else SPACES


def _rows_until_error(text: str, delimiter: str, reading: Reading) -> list[Row]:
    rows: list[Row] = []
    try:
        rows.extend(islice(Splitter(delimiter, reading.comments).rows(1, text), SAMPLE_ROWS))
    except FileError as error:
        rows.append(Row(error.line or 0, [""]))
    return [row for row in rows if not row.marked] or rows


def _dangles(row: Row) -> bool:
    """Whether the real delimiter is left on the first cell, as when "1,<tab>2" is split at the tab."""
    return row.cells[0].endswith((",", ";")) and (
        len(row.cells) == 2 or bool(NUMBER.fullmatch(row.cells[0][:-1]))
    )
