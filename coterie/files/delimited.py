"""Tables in text: CSV, TSV and edge lists."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from coterie.files.blocks import Block, Portion, Span, Table, block_of
from coterie.files.cells import PLAIN_COMMENT, Row, Splitter
from coterie.files.layout import MAX_TITLE_ROWS, NUMBER, find_layout, names_columns
from coterie.files.opening import Input
from coterie.files.options import DELIMITER_NAMES, SPACES, Reading
from coterie.files.plain import plain_block
from coterie.files.problems import FileError
from coterie.files.schemas import Schema
from coterie.files.text import line_blocks, unix_lines

DELIMITERS = ("\t", ";", ",", "|", "::")
LEADING_COMMENTS = re.compile(r"(?:\s*+([#%]+[ \t].*)\n)+")
SAMPLE_ROWS = 300
SAMPLE_LENGTH = 300_000
EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;]*(?=[\r\n])')
# Parted by spaces, though a comma follows: in a number, or among the attributes that networkx writes.
SPACED_ROW = re.compile(r"[^\s,;|]+ +[^\s,;|]+ +(?:-?\d+(?:,\d+)?|\{.*\})\s*")


def delimited_table(source: Input, schema: Schema) -> Table:
    reading = source.reading
    blocks = line_blocks(source)
    head: list[tuple[int, str]] = []
    length = 0
    for first, text in blocks:  # comments and blank lines may fill whole blocks
        head.append((first, text))
        length += len(text)
        if length > SAMPLE_LENGTH and any(Splitter(SPACES).rows(first, text.replace('"', ""))):
            break
    hint = EXCEL_HINT.match(head[0][1]) if head else None
    if hint:
        head[0] = (1, head[0][1][hint.end() :])
    sample = "".join(text for _, text in head)
    stated = reading.delimiter or (hint[1] if hint else None)
    stated = stated and DELIMITER_NAMES.get(stated, stated)
    delimiter, header = _commented_header(sample, stated, schema, reading) or (
        stated or _find_delimiter(sample, schema, source),
        None,
    )
    rows = _first_rows(sample, delimiter, reading)
    if header and not (rows and rows[0].cells == header.cells and not rows[0].quoted):
        layout = find_layout([header, *rows], schema, replace(reading, header=True), source.notes)
    else:
        layout = find_layout(rows, schema, reading, source.notes)
    above = unix_lines(sample).split("\n", layout.first_line - 1)[:-1]
    comments = [line for line in above if line.startswith(("#", "%"))]
    if comments and not layout.header and reading.header is None:
        # numpy and SNAP write the header as a comment.
        for row in _first_rows(comments[-1].lstrip("#% "), delimiter, reading):
            if len(row.cells) == layout.width and names_columns(row.cells, schema, reading):
                layout.header = row._replace(line=above.index(comments[-1]) + 1)
    with_attributes = layout.example is not None and "".join(layout.example.cells[2:3]).startswith("{")
    ragged = with_attributes or reading.columns is not None

    def read(portion: Portion) -> Iterator[Block]:
        splitter = Splitter(delimiter, reading.comments)
        texts = _span_blocks(source, portion.span) if portion.span else chain(head, blocks)
        for number, (first, text) in enumerate(texts):
            if '"' in text or splitter.open_lines:
                block = block_of(splitter.rows(first, text), layout, ragged, source.notes)
                if number in portion.blocks:
                    yield block
            elif number in portion.blocks and not text.isspace():
                skipped = max(0, layout.first_line - first)
                *passed, text = unix_lines(text).split("\n", skipped)
                first += len(passed)
                yield plain_block(text, first, delimiter, layout) or block_of(
                    splitter.rows(first, text), layout, ragged, source.notes
                )
        splitter.finish()

    return Table(layout, read, delimiter, comments)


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
            if names_columns(header.cells, schema, reading) and all(
                len(row.cells) == len(header.cells) for row in _rows_until_error(text, candidate, reading)
            ):
                return candidate, header
    return None


def _span_blocks(source: Input, span: Span) -> Iterator[tuple[int, str]]:
    source.file.seek(span.start)
    lines = io.BytesIO(source.file.read(span.stop - span.start))
    for first, text in line_blocks(Input(lines, "", b"", Reading(encoding="utf-8"), source.notes)):
        yield span.first_line - 1 + first, text


def _first_rows(text: str, delimiter: str, reading: Reading) -> list[Row]:
    splitter = Splitter(delimiter, reading.comments)
    rows = list(islice(splitter.rows(1, text), SAMPLE_ROWS))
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
    shares: dict[str, float] = {}
    widths: dict[str, int] = {}
    for delimiter in (*DELIMITERS, *[SPACES] * (not single)):
        if delimiter != SPACES and delimiter not in start:
            continue
        rows = _rows_until_error(text, delimiter, reading)
        if (
            reading.header is not False
            and any(
                len(row.cells) > 1 and names_columns(row.cells, schema, reading) and not _dangles(row)
                for row in rows[:MAX_TITLE_ROWS]
            )
            and (delimiter != SPACES or max(shares.values(), default=0) <= 0.5)
        ):
            return delimiter
        split = [row for row in rows if len(row.cells) > 1 and not _dangles(row)]
        shares[delimiter] = len(split) / max(len(rows), 1)
        widths[delimiter] = max(Counter(len(row.cells) for row in split).most_common(1), default=(0, 0))[0]
    lines = [
        line for line in unix_lines(start).split("\n")[:-1] if line.strip() and not PLAIN_COMMENT.match(line)
    ]
    if not single and lines and all(map(SPACED_ROW.fullmatch, lines)):
        return SPACES
    best = max(DELIMITERS, key=lambda delimiter: shares.get(delimiter, 0))
    if single:
        return best if shares.get(best) else ","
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
