from __future__ import annotations

import logging
import shutil
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from coterie.cli.common import FILE, at_option, cell, db_option, json_option, print_json

if TYPE_CHECKING:
    from coterie.understanding.portrait import Portrait
    from coterie.understanding.wording import Section

ROWS = 5
_GAP = "  "


@click.command("show")
@click.argument("account", required=False)
@click.option("--community", type=int, metavar="ID", help="A sealed community of any level.")
@at_option
@db_option
@click.option("-o", "--output", type=FILE, help="Also write a page with a drawing, for you alone: NAME.html.")
@json_option
def command(
    account: str | None, community: int | None, at: str | None, db: Path, output: Path | None, as_json: bool
) -> None:
    """Say who is in a community, who matters, what it is about and how it connects.

    ACCOUNT is an id, a handle or a profile's URL, and its smallest community is shown. Without it or
    --community, the start account is taken.

    \b
    coterie show ann.bsky.social --db my.db
    coterie show --community 3 --db my.db -o community.html
    """
    from coterie.api.show import show

    portrait = show(account, db=db, community=community, output=output, at=at)
    if as_json:
        print_json(portrait.to_dict())
    else:
        print_portrait(portrait)
    if output:
        logging.getLogger(__name__).info("Wrote %s. It names real accounts, so keep it to yourself.", output)


def print_portrait(portrait: Portrait) -> None:
    from coterie.understanding.wording import sections

    width = min(max(shutil.get_terminal_size().columns, 60), 120)
    for number, section in enumerate(sections(portrait, ROWS)):
        click.echo("\n" * bool(number) + click.style(_cut(cell(section.title), width).rstrip(), bold=True))
        for line in _table(section, width - len(_GAP)):
            click.echo(_GAP + line)
        for sentence in section.sentences:
            for line in _wrapped(cell(sentence), width - len(_GAP)):
                click.echo(_GAP + line)


def _table(section: Section, width: int) -> Iterator[str]:
    """The widest columns of text are cut until the table fits."""
    from rich.cells import cell_len

    lines = [[cell(text) for text in row] for row in (section.header, *section.rows) if row]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    texts = [column for column in range(len(widths)) if column not in section.numeric]
    while texts and sum(widths) + len(_GAP) * (len(widths) - 1) > width:
        widths[max(texts, key=widths.__getitem__)] -= 1
    for line in lines:
        yield _GAP.join(
            text.rjust(room) if column in section.numeric else _cut(text, room)
            for column, (text, room) in enumerate(zip(line, widths, strict=True))
        ).rstrip()


def _cut(text: str, width: int) -> str:
    """Padded or cut to `width` columns, of which a Chinese character takes two."""
    from rich.cells import cell_len, set_cell_size

    if cell_len(text) <= width:
        return set_cell_size(text, width)
    if ", " in text and cell_len(text.partition(", ")[0]) <= width:  # of a list, drop whole entries
        return _cut(text.rpartition(", ")[0], width)
    return set_cell_size(text, width - 3) + "..."


def _wrapped(sentence: str, width: int) -> list[str]:
    from rich.cells import cell_len

    wide = cell_len(sentence) - len(sentence)
    return textwrap.wrap(
        sentence, max(width - wide, width // 2), break_long_words=False, break_on_hyphens=False
    )
