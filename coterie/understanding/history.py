"""A community's history as a picture: a bar for each seal, as tall as its size, and bands to its successors."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from coterie.storage.lineage import Stage

MOST_COLUMNS = 7  # generations; more could not be read
_STEP, _BAR, _MARGIN, _TALLEST, _LABEL, _FOOT = 104, 14, 44, 56, 22, 18
_CHOSEN, _OTHER = "#49a79b", "#8fa0a3"


class _Bar(NamedTuple):
    x: float
    y: float
    height: float


def day(moment: float | None) -> str:
    return "" if moment is None else datetime.fromtimestamp(moment).astimezone().strftime("%Y-%m-%d")


def fate(stage: Stage) -> str:
    if stage["fate"] in (None, "ended"):
        return stage["fate"] or "stands"
    return f"{stage['fate']} into {', '.join(map(str, stage['successors']))}"


def history_svg(stages: Sequence[Stage], chosen: int) -> str:
    columns = _columns(stages, chosen)
    scale = _TALLEST / (max(stage["size"] for column in columns for stage in column) or 1)
    bars, height = {}, 0.0
    for place, column in enumerate(columns):
        y = 0.0
        for stage in column:
            bar = bars[stage["id"]] = _Bar(_MARGIN + place * _STEP, y + _LABEL, max(stage["size"] * scale, 2))
            y = bar.y + bar.height
        height = max(height, y + _FOOT)
    shown = [stage for column in columns for stage in column]
    shapes = _bands(shown, bars)
    for stage in shown:
        x, y, tall = bars[stage["id"]]
        is_chosen = stage["id"] == chosen
        shapes.append(
            f'<rect x="{x}" y="{y:.1f}" width="{_BAR}" height="{tall:.1f}" rx="2" '
            f'fill="{_CHOSEN if is_chosen else _OTHER}">'
            f"<title>Community {stage['id']}: {stage['size']:,} members, {fate(stage)}</title></rect>"
        )
        shapes.append(_text(x, y - 4, f"#{stage['id']}: {stage['size']:,}", bold=is_chosen))
        if stage["fate"] == "ended":
            shapes.append(_text(x + 2.2 * _BAR, y + tall / 2 + 4, "ended"))
    for column in columns:
        shapes.append(
            _text(bars[column[0]["id"]].x, height - 3, day(max(one["sealed"] or 0 for one in column) or None))
        )
    width = 2 * _MARGIN + (len(columns) - 1) * _STEP + _BAR
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="The history of community {chosen}" '
        f'viewBox="0 0 {width} {height:.0f}" width="{width}" style="max-width: 100%" font-size="11" '
        f'text-anchor="middle" fill="currentColor">{"".join(shapes)}</svg>'
    )


def _columns(stages: Sequence[Stage], chosen: int) -> list[list[Stage]]:
    """Each community stands just left of its first successor. A successor's id is always the higher."""
    depth: defaultdict[int, int] = defaultdict(int)
    for stage in stages:
        for successor in stage["successors"]:
            depth[successor] = max(depth[successor], depth[stage["id"]] + 1)
    ids = {stage["id"] for stage in stages}
    for stage in reversed(stages):
        if later := [depth[successor] for successor in stage["successors"] if successor in ids]:
            depth[stage["id"]] = min(later) - 1
    last = max(depth[id_] for id_ in ids)
    first = max(0, min(depth[chosen] - MOST_COLUMNS // 2, last + 1 - MOST_COLUMNS))
    columns = (
        [stage for stage in stages if depth[stage["id"]] == at] for at in range(first, first + MOST_COLUMNS)
    )
    return [column for column in columns if column]


def _bands(stages: Sequence[Stage], bars: dict[int, _Bar]) -> list[str]:
    """At each end, the bands share a bar's height by the sizes at their other ends."""
    links = [(stage["id"], heir) for stage in stages for heir in stage["successors"] if heir in bars]

    def span(own: int, other: int, others: list[int]) -> tuple[float, float]:
        share = bars[own].height / sum(bars[one].height for one in others)
        top = bars[own].y + share * sum(bars[one].height for one in others if bars[one].y < bars[other].y)
        return top, top + share * bars[other].height

    bands = []
    for before, after in links:
        top, bottom = span(before, after, [heir for one, heir in links if one == before])
        far_top, far_bottom = span(after, before, [one for one, heir in links if heir == after])
        left, right = bars[before].x + _BAR, bars[after].x
        middle = (left + right) / 2
        bands.append(
            f'<path fill="{_OTHER}" opacity="0.35" d="M{left} {top:.1f} C{middle} {top:.1f} {middle} {far_top:.1f} '
            f"{right} {far_top:.1f} V{far_bottom:.1f} C{middle} {far_bottom:.1f} {middle} {bottom:.1f} "
            f'{left} {bottom:.1f}Z"/>'
        )
    return bands


def _text(x: float, y: float, words: str, *, bold: bool = False) -> str:
    return f'<text x="{x + _BAR / 2:.1f}" y="{y:.1f}" font-weight="{700 if bold else 400}">{words}</text>'
