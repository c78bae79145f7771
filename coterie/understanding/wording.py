"""A portrait in words and tables, which the terminal, the page and a notebook each lay out in their own way."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from coterie.storage.lineage import Stage
from coterie.understanding.findings import Findings, Overview
from coterie.understanding.history import day, fate, history_svg

_BAR = 20  # characters for the largest community in a history
_UNSEALED = {
    "waiting": "has been seen but not fetched",
    "fetched": "is in no sealed community",
    "partial": "was read in part, and is in no sealed community",
}


class Section(NamedTuple):
    """A heading, a table and some sentences, each of which may be empty. Every string may hold users' text."""

    title: str
    sentences: Sequence[str] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    numeric: Sequence[int] = ()  # the columns that hold figures
    picture: str = ""  # SVG that says what the table does, with no users' text in it


def sections(portrait: Findings, most: int) -> Iterator[Section]:
    """With at most `most` rows in a table of members, circles or neighbours."""
    community = portrait.community
    if portrait.account:
        yield _account(portrait.account, portrait)
    if len(portrait.levels) > 1:
        yield _levels(portrait)
    if community:
        yield _evidence(community)
        if portrait.history:
            yield _history(portrait.history, community["id"], most)
        yield _central(portrait, community, most)
        yield _circles(portrait, most)
        yield _brokers(portrait, community, most)
    if community or portrait.neighbours:
        yield _neighbours(portrait, most)


def name_of(account: Mapping[str, Any]) -> str:
    return str(account["handle"] or account["node"])


def _account(account: Mapping[str, Any], portrait: Findings) -> Section:
    name, sentences = name_of(account), []
    if not portrait.levels:
        standing = _UNSEALED.get(account["state"], f"could not be read ({account['state']})")
        sentences.append(f"It {standing}. To look for its community, give it to `coterie run` as --start.")
    elif "rank" in account and portrait.community:
        circle = "" if account["inner_community"] is None else f", circle {account['inner_community']}"
        of_all = f" of its {account['degree']:,}" if account["degree"] else ""
        sentences.append(
            f"It is in community {account['community']}{circle}, with {account['degree_inside']:,}{of_all} ties "
            f"inside. By PageRank it is number {account['rank']:,} of {portrait.community['size']:,}."
        )
    else:
        held = ", ".join(str(level["id"]) for level in portrait.levels)
        sentences.append(f"It is in community {held}, and not in the one below.")
    return Section(f"Account {name}", [*filter(None, [account["url"]]), *sentences])


def _levels(portrait: Findings) -> Section:
    rows = [
        [str(one["id"]), str(one["level"]), f"{one['size']:,}", _percent(one["inside_share"]), _words(one)]
        for one in portrait.levels
    ]
    header = ["community", "level", "members", "ties inside", "about"]
    return _table(
        "Levels, from the smallest to the widest", header, rows, range(4), "--community shows another."
    )


def _evidence(community: Overview) -> Section:
    evidence = [f"{_percent(community['inside_share'])} of its members' ties stay inside"]
    if community["found"] is not None:
        evidence.insert(
            0, f"about {_percent(min(community['found'], 0.99) if community['missing'] else 1)} of it found"
        )
    if community["strength"] is not None:
        evidence.append(f"strength {community['strength']:.1f}, where random graphs stay under 1.3")
    if community["unread"]:
        evidence.append(f"{_counted(community['unread'], 'list')} could not be read")
    sentences = [f"About: {', '.join(community['words'])}."] if community["words"] else []
    sentences.append(f"Evidence: {'; '.join(evidence)}.")
    if parts := community["parts"]:
        more = f" and {len(parts) - 12:,} more" if len(parts) > 12 else ""
        noun = "community" if len(parts) == 1 else "communities"
        sentences.append(f"It takes in the smaller {noun} {', '.join(map(str, parts[::-1][:12]))}{more}.")
    size = f"{_counted(community['size'], 'member')}, {_counted(community['ties'], 'tie')}"
    return Section(f"Community {community['id']} (level {community['level']}): {size}", sentences)


def _history(stages: Sequence[Stage], chosen: int, most: int) -> Section:
    place = next(place for place, stage in enumerate(stages) if stage["id"] == chosen)
    first = max(0, min(place - most, len(stages) - 2 * most))
    shown, largest = stages[first : first + 2 * most], max(stage["size"] for stage in stages) or 1
    rows = [
        [
            "> " * (stage["id"] == chosen) + str(stage["id"]),
            day(stage["sealed"]),
            f"{stage['size']:,}",
            "#" * math.ceil(_BAR * stage["size"] / largest),
            fate(stage),
        ]
        for stage in shown
    ]
    note = f"And {len(stages) - len(shown):,} more, which --json gives." * (len(stages) > len(shown))
    table = _table("History", ["community", "sealed", "members", "", "then"], rows, [0, 2], note)
    return table._replace(picture=history_svg(stages, chosen))


def _central(portrait: Findings, community: Overview, most: int) -> Section:
    digits = len(str(community["size"])) + 2
    rows = [
        [
            name_of(member) + ("" if member["state"] == "fetched" else f" ({member['state']})"),
            f"{member['pagerank']:.{digits}f}",
            f"{member['degree_inside']:,}",
            _percent(member["belonging"]),
            "" if member["inner_community"] is None else str(member["inner_community"]),
            member.get("name") or "",
        ]
        for member in portrait.central[:most]
    ]
    header = ["member", "PageRank", "ties here", "of its ties", "circle", "name"]
    return _table("Central members", header, rows, range(1, 5))


def _circles(portrait: Findings, most: int) -> Section:
    rows = [
        [str(one["id"]), f"{one['size']:,}", ", ".join(map(name_of, one["central"])), _words(one)]
        for one in portrait.circles[:most]
    ]
    if not rows:
        return Section("Circles", ["It has not been analysed yet. `coterie run` on this database does that."])
    left = len(portrait.circles) - len(rows)
    note = f"And {_counted(left, 'smaller one')}." if left else ""
    return _table("Circles", ["circle", "members", "most central", "about"], rows, range(2), note)


def _brokers(portrait: Findings, community: Overview, most: int) -> Section:
    title = "Brokers, who lie on most paths between other members"
    if not portrait.brokers:
        return Section(title, ["There are none: no member lies between two others."])
    pairs = (community["size"] - 1) * (community["size"] - 2) / 2
    rows = [
        [name_of(one), f"{one['betweenness'] / pairs:.2%}", ", ".join(map(str, one["circles"]))]
        for one in portrait.brokers[:most]
    ]
    note = "These shares are estimated from a sample of the members." * community["betweenness_sampled"]
    return _table(title, ["member", "of paths", "has friends in circles"], rows, [1], note)


def _neighbours(portrait: Findings, most: int) -> Section:
    rows = [
        [
            str(one["id"]),
            f"{one['size']:,}",
            f"{one['ties']:,}",
            ", ".join(map(name_of, one["carriers" if portrait.community else "their_carriers"])),
            _words(one),
        ]
        for one in portrait.neighbours[:most]
    ]
    note = ""
    if community := portrait.community:
        leaving, unsealed = community["ties_outside"], community["ties_to_unsealed"]
        note = f"Ties that leave it: {leaving:,}."
        if unsealed:
            note += f" Of those, {unsealed:,} lead to accounts in no sealed community of level 0."
    header = ["community", "members", "ties", "through", "about"]
    return _table("Neighbouring communities", header, rows, range(3), note)


def _table(
    title: str, header: list[str], rows: list[list[str]], numeric: Sequence[int], note: str = ""
) -> Section:
    """Without the columns that are empty."""
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    return Section(
        title,
        [note] if note else [],
        [header[column] for column in kept],
        [[row[column] for column in kept] for row in rows],
        [place for place, column in enumerate(kept) if column in numeric],
    )


def _words(group: Mapping[str, Any]) -> str:
    return ", ".join(group["words"][:3])


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
