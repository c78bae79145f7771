"""From bytes to text: the one place that decides a file's encoding."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from coterie.files import limits
from coterie.files.atomic import PathLike
from coterie.files.opening import Input, open_input
from coterie.files.options import Reading, is_text_encoding
from coterie.files.problems import FileError, Notes, shown

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
XML_DECLARATION = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.-]+)""")
CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1254", "cp1255", "cp1256", "mac_roman",
)  # fmt: skip
FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][\x40-\x7b\x7d-\xff]*+")
NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|(?<!\S)[^\x00-\x7f]{2,}(?!\S)|[a-z][\u0160\u0152\u017d\u0192]")
WESTERN_PUNCTUATION = "\u2018\u2019\u201c\u201d\u2013\u2014\u2026\u20ac\xa0\xb0\xab\xbb\xa9\xae\xad\xb4\u2122"


def read_text(path: PathLike, *, encoding: str | None = None) -> str:
    """A small text file, such as settings, with any line ending turned into a line feed."""
    if Path(path).is_file() and not Path(path).stat().st_size:
        return ""
    with open_input(path, Reading(encoding=encoding)) as source:
        return "".join(unix_lines(block) for _, block in line_blocks(source))


def unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def count_lines(text: str) -> int:
    return unix_lines(text).count("\n")


def head_text(source: Input) -> str:
    """The file's first characters, good enough to tell its format."""
    return source.head.decode(marked_encoding(source) or "utf-8", "replace").lstrip("\ufeff \t\r\n")


def numbered_lines(source: Input) -> Iterator[tuple[int, str]]:
    for first, block in line_blocks(source):
        yield from enumerate(unix_lines(block).removesuffix("\n").split("\n"), first)


def line_blocks(source: Input) -> Iterator[tuple[int, str]]:
    """Whole lines, some thousands at a time, with the number of the first. Each block ends in a line end."""
    line, rest = 1, ""
    for text in text_chunks(source):
        text = rest + text
        # A carriage return at the very end may be the first half of a line end.
        cut = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
        block, rest = text[:cut], text[cut:]
        if block:
            yield line, block
            line += count_lines(block)
        if len(rest) > limits.MAX_LINE_LENGTH:
            raise FileError(
                f"it is longer than the limit of {limits.MAX_LINE_LENGTH:,} characters. Check its line ends.",
                line,
            )
    if rest := rest.rstrip("\x1a"):  # the end-of-file mark of DOS
        yield line, rest + "\n"


def text_chunks(source: Input) -> Iterator[str]:
    encoding = marked_encoding(source)
    may_guess = encoding is None
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    chunks = source.chunks()
    line, chunk, at_start = 1, next(chunks, b""), True
    while chunk:
        following = next(chunks, b"")
        try:
            text = decoder.decode(chunk, final=not following)
        except UnicodeDecodeError as error:
            before = error.object[: error.start].decode(encoding or "utf-8", "replace")
            place = line + count_lines(before)
            if not may_guess:
                raise _not_in_encoding(error, encoding or "UTF-8", place) from error
            encoding, may_guess = _code_page(error, following, place, source.notes), False
            decoder, chunk = codecs.getincrementaldecoder(encoding)(), error.object
            chunks = chain([following], chunks)
            continue
        except UnicodeError as error:
            raise FileError(f"it is not {encoding} text ({error}). Pass another --encoding.") from error
        if "\0" in text:
            place = line + count_lines(text[: text.index("\0")])
            raise FileError("it has a NUL character. If the file is text, pass its --encoding.", place)
        may_guess = may_guess and text.isascii()
        line += count_lines(text) - (text.endswith("\r") and following.startswith(b"\n"))
        yield text.lstrip("\ufeff") if at_start else text
        chunk, at_start = following, False


def marked_encoding(source: Input) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if source.head.startswith(mark):
            return encoding
    if source.reading.encoding:
        return source.reading.encoding
    even, odd = source.head[::2].count(0), source.head[1::2].count(0)
    if max(even, odd) > len(source.head) // 8 and min(even, odd) <= max(even, odd) // 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = XML_DECLARATION.match(source.head)
    # A declaration that reads as ASCII is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(b"utf"):
        if not is_text_encoding(name := declared[1].decode()):
            raise FileError(f"it declares the unknown encoding {shown(name)}. Pass its --encoding.", 1)
        return name
    return None


def _not_in_encoding(error: UnicodeDecodeError, encoding: str, line: int) -> FileError:
    return FileError(
        f"the byte 0x{error.object[error.start]:02x} is not {encoding}, though the text around it is. "
        "Mend that character, or pass the file's --encoding.",
        line,
    )


def _code_page(error: UnicodeDecodeError, following: bytes, line: int, notes: Notes) -> str:
    """The code page of text that is not UTF-8. No file states it, so a guess is reported, and a poor one refused."""
    from charset_normalizer import from_bytes

    if b"\0" in error.object:
        raise FileError("it is not text, nor in a format that Coterie reads. Save it as CSV or GraphML.")
    words = list(dict.fromkeys(FOREIGN_WORD.findall(error.object + following)))[:2000]
    if 2 * sum(_decoded(word, "utf-8") is not None for word in words) >= len(words):
        raise _not_in_encoding(error, "UTF-8", line)
    sample = b" ".join(words)
    matches = from_bytes(sample, cp_isolation=list(CODE_PAGES))
    best = matches.best()
    if _looks_western(_decoded(sample, "cp1252")):
        page = "cp1252"
    elif best and len(sample) >= 200 and best.coherence >= 0.5 and best.chaos < 0.05:
        page = best.encoding
    else:
        pages = dict.fromkeys([*(match.encoding for match in matches), *CODE_PAGES])
        readings = {text: page for page in reversed(pages) if (text := _decoded(words[0], page))}
        ranked = sorted(readings.items(), key=lambda item: CODE_PAGES.index(item[1]))
        choices = ", ".join(f"{shown(text)} in {page}" for text, page in ranked[:7])
        raise FileError(f"it is not UTF-8. A word there reads {choices}. Pass the right --encoding.", line)
    example = shown(words[0].decode(page, "replace"))
    notes.doubt(
        "encoding",
        f"It is not UTF-8, and was read as {page}: line {line} has {example}. If that is wrong, pass --encoding.",
    )
    return page


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _looks_western(text: str | None) -> bool:
    """Western words have a few accents among plain letters. Other scripts, misread, are all accents."""
    if text is None or NOT_WESTERN.search(text):
        return False
    return all(letter.isascii() or letter.isalpha() or letter in WESTERN_PUNCTUATION for letter in text)
