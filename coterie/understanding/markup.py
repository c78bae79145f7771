"""A portrait's sections as HTML."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from coterie.understanding.wording import Section


def section_html(section: Section) -> str:
    def row(tag: str, texts: Sequence[str]) -> str:
        cells = (
            f'<{tag} align="{"right" if column in section.numeric else "left"}">{_text(text)}</{tag}>'
            for column, text in enumerate(texts)
        )
        return f"<tr>{''.join(cells)}</tr>"

    rows = "".join(row("td", texts) for texts in section.rows)
    table = f"<table>{row('th', section.header)}{rows}</table>" if rows else ""
    sentences = "".join(f"<p>{_text(sentence)}</p>" for sentence in section.sentences)
    return (
        f'<section class="card"><h2>{_text(section.title)}</h2>{section.picture}{table}{sentences}</section>'
    )


def _text(text: str) -> str:
    """The classes keep a notebook from setting text between dollar signs as mathematics."""
    return f'<bdi class="tex2jax_ignore mathjax_ignore">{escape(text)}</bdi>'
