"""The owner's report on a release: one page, in plain words. It holds figures of the original graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import numpy as np

from coterie.graph import Graph
from coterie.privacy.audit import QUICK, Audit, audit_release
from coterie.privacy.certificate import describe
from coterie.privacy.release import Release
from coterie.privacy.report.charts import cumulative_curves, paired_bars, percent

_ATTACKS = {
    "degree": "knows a person's number of ties",
    "neighbour_degrees": "knows their friends' numbers of ties",
    "ego_network": "knows the ties among their friends",
    "planted_subgraph": "planted accounts beforehand",
    "propagation": "has the graph and a few people's ids",
}
_COMPARED = {
    "edges": "Ties",
    "clustering": "Clustering: how often two friends of a person are tied",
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
body{font:14px/1.4 system-ui,sans-serif;color:#1c2430;background:#fff;max-width:680px;margin:2em auto;padding:0 1em}
h1{font-size:1.5em;margin:0}h2{font-size:1.1em;margin:1.2em 0 .3em}p,ul{margin:.4em 0}ul{padding-left:1.2em}
.warning{background:#fff3d6;border-left:4px solid #b26b00;padding:.4em .7em}
table{border-collapse:collapse;width:100%}td,th{border-bottom:1px solid #dde2e8;padding:1px 0;text-align:right}
th:first-child{text-align:left}tbody th{font-weight:400}
svg{max-width:100%;font-size:12px;fill:#1c2430}.axis,.limit{fill:none;stroke:#8a94a3}.limit{stroke-dasharray:3}
.before{fill:#c9741a;stroke:#c9741a;color:#9c560c}.after{fill:#1f62b0;stroke:#1f62b0;color:#1f62b0}
.curve{fill:none;stroke-width:2}.before.curve{stroke-dasharray:5 2}
@media print{body{font-size:10px;margin:0 auto;max-width:560px}svg{zoom:.75}}
"""


def render_report(graph: Graph, release: Release) -> str:
    """A self-contained HTML page without scripts. It names no account."""
    certificate = describe(release)
    original = graph.subgraph(np.argsort(release.positions))
    audit = audit_release(original, release.output, release.plan, np.random.default_rng(0), effort=QUICK)
    title = f"A release of {certificate['nodes']:,} people by {certificate['method']}"
    settings = _listed({**certificate["parameters"], **release.notes})
    body = [
        f"<h1>{escape(title)}</h1>",
        f"<p>{escape(settings)}</p>",
        '<p class="warning"><b>For the owner of the data only.</b> This page describes the original graph, '
        "and no guarantee covers it. Share the release and its certificate, not this page.</p>",
        "<h2>What is promised</h2>",
        f"<p><b>The attacker.</b> {escape(certificate['attacker'])}</p>",
        f"<p><b>The guarantee.</b> {escape(certificate['guarantee'])}</p>",
        *_risk(audit, release.plan.options.get("k")),
        *_utility(audit),
        "<h2>What is not protected</h2><ul>",
        *(f"<li>{escape(gap)}</li>" for gap in certificate["not_protected"]),
        "</ul>",
    ]
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none';style-src 'unsafe-inline'">"""
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>\n"
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def _risk(audit: Audit, k: int | None) -> Iterable[str]:
    yield "<h2>Who can be found</h2>"
    if not audit.risk:
        yield "<p>A partition holds no ties, so the attacks that search a graph do not apply.</p>"
        return
    worst = max(audit.risk, key=lambda name: audit.risk[name] or 0)
    if audit.risk[worst]:
        yield (
            f"<p>The best attacker we tried, who {escape(_ATTACKS[worst])}, finds "
            f"<b>{percent(audit.risk[worst])}</b> of the people sought."
        )
    else:
        yield "<p>None of the attackers we tried finds anyone."
    yield (
        'Each pair of bars is one attacker: <b class="before">after renaming alone</b>, and '
        '<b class="after">in this release</b>. Accounts were planted in a rehearsal with the same settings. '
        "Each bar is one trial, so chance moves it, most of all in a small graph. A cleverer attacker may do "
        "better.</p>"
    )
    rows = [(words, audit.baseline[name], audit.risk[name]) for name, words in _ATTACKS.items()]
    yield paired_bars("The share of people that each attacker finds", rows, 1 / k if k else None)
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
    for name, words in _COMPARED.items():
        if f"{name}_original" in figures:
            yield _row(words, _number(figures[f"{name}_original"]), _number(figures[f"{name}_released"]))
    for name, words in _CHANGES.items():
        if name in figures:
            yield _row(words.format_map(figures), "", _number(figures[name]))
    yield "</tbody></table>"


def _row(words: str, before: str, after: str) -> str:
    return f'<tr><th scope="row">{escape(words)}</th><td>{before}</td><td>{after}</td></tr>'


def _number(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,}" if isinstance(value, int) else f"{value:,.3f}"


def _listed(settings: Mapping[str, Any]) -> str:
    return "; ".join(
        f"{name.replace('_', ' ')}: {f'{value:g}' if isinstance(value, float) else value}"
        for name, value in settings.items()
        if value is not None
    )
