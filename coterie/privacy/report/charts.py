"""Small charts and bars, written by hand: the daemon makes thousands, and matplotlib takes 100 ms for each."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import numpy as np

from coterie.graph import Floats

_LEFT, _TOP, _WIDTH, _HEIGHT = 44, 28, 270, 120


def percent(share: float | None) -> str:
    if share is None:
        return "not measured"
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def paired_bars(rows: Sequence[tuple[str, float | None, float | None]], limit: float | None) -> str:
    """Each row is a label, the baseline's share and the release's. `limit` is marked by a dashed line.

    The bars are HTML, so that their words keep their size on a narrow screen.
    """
    mark = "" if limit is None else f'<i class="limit" style="left:{limit:.1%}"></i>'
    parts = []
    for label, *shares in rows:
        bars = "".join(
            f'<div><span class="track"><i class="{style}" style="width:{share or 0:.1%}"></i>{mark}</span>'
            f'<span class="{style}">{percent(share)}</span></div>'
            for style, share in zip(("before", "after"), shares, strict=True)
        )
        parts.append(f'<div class="bars">{escape(label)}{bars}</div>')
    return "\n".join(parts)


def cumulative_curves(title: str, unit: str, before: Floats, after: Floats, *, logarithmic: bool) -> str:
    """The share at or below each value, from the shares at each."""
    last = max(len(before) - 1, 1)

    def across(values: Floats) -> Floats:
        return _LEFT + _WIDTH * (np.log1p(values) / np.log1p(last) if logarithmic else values / last)

    def spread(count: int) -> Floats:
        values = np.geomspace(1, last + 1, count) - 1 if logarithmic else np.linspace(0, last, count)
        return np.unique(values.round())

    bottom = _TOP + _HEIGHT
    parts = [_text(0, 12, title), f'<path class="axis" d="M{_LEFT} {_TOP}V{bottom}h{_WIDTH}"/>']
    parts += [_text(_LEFT - 5, bottom + 4 - share * _HEIGHT, f"{share:.0%}", "end") for share in (0, 0.5, 1)]
    ticks, values = spread(5), spread(120)
    parts += [
        _text(x, bottom + 15, f"{tick:,.0f}", "middle") for x, tick in zip(across(ticks), ticks, strict=True)
    ]
    parts.append(_text(_LEFT + _WIDTH / 2, bottom + 30, unit, "middle"))
    for style, shares in (("before", before), ("after", after)):
        heights = bottom - _HEIGHT * np.cumsum(shares).take(values.astype(np.int64), mode="clip")
        steps = "".join(
            f"H{x:.1f}V{y:.1f}" for x, y in zip(across(values).tolist(), heights.tolist(), strict=True)
        )
        parts.append(f'<path class="{style} curve" d="M{_LEFT} {bottom}{steps}"/>')
    return _svg(title, 330, bottom + 36, parts)


def _text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'


def _svg(title: str, width: int, height: int, parts: list[str]) -> str:
    return (
        f'<svg role="img" viewBox="0 0 {width} {height}" width="{width}">'
        f"<title>{escape(title)}</title>{''.join(parts)}</svg>"
    )
