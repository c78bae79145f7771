"""The owner's report on a release: one page, in plain words. It holds figures of the original graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import numpy as np

from coterie.graph import Graph
from coterie.privacy.audit import QUICK, Audit, audit_release
from coterie.privacy.certificate import as_files
from coterie.privacy.pages import listed, page, promise
from coterie.privacy.release import Release
from coterie.privacy.report.charts import cumulative_curves, paired_bars, percent

_ATTACKS = {
    "block": "knows a person's block",
    "block_and_degree": "knows their block, and their rank in it by number of ties",
    "block_and_attributes": "knows their block and their attributes",
    "degree": "knows a person's number of ties",
    "neighbour_degrees": "knows their friends' numbers of ties",
    "ego_network": "knows the ties among their friends",
    "planted_subgraph": "planted accounts beforehand, in a rehearsal with the same settings",
    "propagation": "has the graph and a few people's ids",
}
_COMPARED = {
    "edges": "Ties",
    "clustering": "Clustering: how often two friends of a person are tied",
    "triangles": "Triangles",
    "degree_spread": "Spread of the numbers of ties (standard deviation)",
    "path_length": "Mean number of steps between two people",
    "modularity": "Strength of the communities (modularity)",
}
_CHANGES = {
    "community_nmi": "Agreement of the communities (NMI; 1 is full)",
    "edit_distance": "Ties added or removed, for each original tie",
    "degree_emd": "Shift in numbers of ties (earth mover's distance)",
    "distance_emd": "Shift in numbers of steps (earth mover's distance)",
    "reliability_discrepancy": "Change in the chance that two people are connected",
    "reachability_precision": "Of people shown within {reachability_hops} steps, the share who truly are",
    "reachability_recall": "Of people truly within {reachability_hops} steps, the share shown so",
}
_STYLE = """
svg{max-width:100%;font-size:12px;fill:#1c2430;margin-top:.6em}.axis{fill:none;stroke:#8a94a3}
.before{stroke:#c9741a;color:#9c560c}.after{stroke:#1f62b0;color:#1f62b0}
.curve{fill:none;stroke-width:2}.before.curve{stroke-dasharray:5 2}
.bars{margin:.5em 0;break-inside:avoid}.bars div{display:grid;grid-template-columns:1fr 6.5em;gap:.5em;font-size:.87em}
.track{position:relative}.track i{position:absolute;top:15%;height:70%;min-width:1px;background:currentColor}
.track .limit{top:0;height:100%;background:none;border-left:1px dashed #1c2430}
@media print{svg{zoom:.75}}
"""


def render_report(graph: Graph, release: Release) -> str:
    """A self-contained HTML page without scripts. It names no account."""
    files = as_files(release)
    certificate = files.certificate
    audit = audit_release(release.aligned(graph), files, np.random.default_rng(0), effort=QUICK)
    body = [
        f"<p>{escape(_settings({**certificate['parameters'], **release.notes}))}</p>",
        '<p class="warning"><b>For the owner of the data only.</b> This page describes the original graph, '
        "and no guarantee covers it. The page to show others is the release's own certificate.html.</p>",
        *(f'<p class="warning"><b>This release {escape(words)}.</b></p>' for words in audit.flags.values()),
        *promise(certificate),
        *_risk(audit, release.plan.options.get("k")),
        *_ties(audit),
        *_utility(audit),
        *listed("What is not protected", certificate["not_protected"]),
    ]
    return page(f"A release of {certificate['nodes']:,} people by {certificate['method']}", body, _STYLE)


def _risk(audit: Audit, k: int | None) -> Iterable[str]:
    yield "<h2>Who can be found</h2>"
    if not audit.risk:
        yield "<p>A partition holds no ties, so the attacks that search a graph do not apply.</p>"
        return
    yield (
        "<p>Rely on the promise above, not on these trials: a cleverer attacker may do better, and chance moves "
        "each bar, most of all in a small graph. Each pair of bars is the share of people that one attacker finds "
        '<b class="before">after renaming alone</b>, and <b class="after">in this release</b>.'
        + (f" The dashed line is 1 in {k}.</p>" if k else "</p>")
    )
    rows = [
        (f"One who {words}", audit.baseline[name], audit.risk[name])
        for name, words in _ATTACKS.items()
        if name in audit.risk
    ]
    yield paired_bars(rows, 1 / k if k else None)


def _ties(audit: Audit) -> Iterable[str]:
    if audit.ties_recovered is None:
        return
    yield (
        "<h2>Which ties can be found</h2><p>An attacker who knows each person's block and rank by number of ties, "
        f"or else who is who, recovers <b>{percent(audit.ties_recovered)}</b> of the true ties. Guessing from the "
        f"density alone recovers {percent(audit.ties_by_density)}.</p>"
    )
    if audit.added_edge_auc is not None:
        yield (
            f"<p>Shown a real tie and an added one, an attacker picks the real one {audit.added_edge_auc:.0%} "
            "of the time. Guessing gives 50%.</p>"
        )


def _utility(audit: Audit) -> Iterable[str]:
    figures = audit.utility
    yield "<h2>What is kept</h2>"
    if audit.histograms:
        degrees, distances = audit.histograms["degree"], audit.histograms["distance"]
        yield "<div>"
        yield cumulative_curves("People with at most this many ties", "ties", *degrees, logarithmic=True)
        yield cumulative_curves(
            "Connected pairs within this many steps", "steps", *distances, logarithmic=False
        )
        yield "</div>"
    yield (
        '<table><thead><tr><th>Measure</th><th class="before">Original</th><th class="after">Release</th></tr>'
        "</thead><tbody>"
    )
    homophily = {
        name: f"Homophily by {name.removeprefix('assortativity_')} (assortativity)"
        for name in (key.removesuffix("_released") for key in figures if key.startswith("assortativity_"))
    }
    for name, words in (_COMPARED | homophily).items():
        if f"{name}_original" in figures:
            yield _row(words, _number(figures[f"{name}_original"]), _number(figures[f"{name}_released"]))
    for name, words in _CHANGES.items():
        if name in figures:
            yield _row(words.format_map(figures), "", _number(figures[name]))
    yield "</tbody></table>"


def _row(words: str, before: str, after: str) -> str:
    cells = "".join(f'<td class="number">{number}</td>' for number in (before, after))
    return f'<tr><th scope="row">{escape(words)}</th>{cells}</tr>'


def _number(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,}" if isinstance(value, int) else f"{value:,.3f}"


def _settings(settings: Mapping[str, Any]) -> str:
    return "; ".join(
        f"{name.replace('_', ' ')}: {f'{value:g}' if isinstance(value, float) else value}"
        for name, value in settings.items()
        if value is not None
    )
