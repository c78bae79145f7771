"""What the certificate's page and the owner's report share. Each is one HTML file without scripts."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

_STYLE = """
body{font:15px/1.45 system-ui,sans-serif;color:#1c2430;background:#fff;max-width:680px;margin:1.5em auto;padding:0 1em;
overflow-wrap:anywhere}
h1{font-size:1.5em;line-height:1.2;margin:0}h2{font-size:1.1em;margin:1.3em 0 .3em}
p,ul{margin:.5em 0}ul{padding-left:1.2em}li{margin:.3em 0}
.warning,.headline{background:#fff3d6;border-left:4px solid #b26b00;padding:.5em .7em}
.headline{background:#e8f0fa;border-color:#1f62b0;font-size:1.1em}
table{border-collapse:collapse;width:100%}td,th{border-bottom:1px solid #dde2e8;padding:3px 0 3px .8em;text-align:right}
thead th{overflow-wrap:normal}th:first-child{text-align:left;padding-left:0}tbody th{font-weight:400}
td.number{white-space:nowrap}
@media print{body{font-size:11px;margin:0 auto}*{print-color-adjust:exact}}
"""


def page(title: str, body: Iterable[str], style: str = "") -> str:
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none';style-src 'unsafe-inline'">"""
        f"<title>{escape(title)}</title><style>{_STYLE}{style}</style></head><body>\n<h1>{escape(title)}</h1>\n"
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def promise(certificate: Mapping[str, Any]) -> list[str]:
    """The guarantee's first sentence stands out, since it is the bound or says whether the bound holds."""
    first, stop, rest = certificate["guarantee"].partition(". ")
    kind = "headline" if certificate["holds"] in (None, "outright") else "warning"
    return [
        "<h2>What is promised</h2>",
        f'<p class="{kind}"><b>{escape(first + stop)}</b></p><p>{escape(rest)}</p>',
        f"<p><b>The attacker.</b> {escape(certificate['attacker'])}</p>",
    ]


def listed(heading: str, lines: Iterable[str]) -> list[str]:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return [f"<h2>{escape(heading)}</h2><ul>{items}</ul>"] if items else []


def certificate_page(certificate: Mapping[str, Any]) -> str:
    """The certificate for an ethics board. It is made from the certificate alone, and so tells nothing more."""
    ties = f" and {certificate['edges']:,} ties" if "edges" in certificate else ", in groups"
    check = certificate["check"]
    settings = {"method": certificate["method"], **certificate["parameters"]}
    body = [
        f"<p>This folder holds {certificate['nodes']:,} people{ties}, under random ids. It was made by "
        f"{escape(certificate['software'])}. This page repeats <code>certificate.json</code>.</p>",
        *promise(certificate),
        *listed("All that the draw saw of the true network", certificate["saw"]),
        *listed("What is not protected", certificate["not_protected"]),
        *_table("Settings", settings | {"randomness": certificate["randomness"]}),
        *_table("Figures", certificate["facts"]),
        *listed("What was checked", [*check["confirmed"], *filter(None, [check.get("not_checked")])]),
        *listed(
            "The files, and their digests", (f"{name}: {sha}" for name, sha in certificate["files"].items())
        ),
    ]
    return page("Certificate of a release", body)


def _table(heading: str, facts: Mapping[str, Any]) -> list[str]:
    rows = "".join(
        f'<tr><th scope="row">{escape(name.replace("_", " "))}</th><td class="number">{escape(value)}</td></tr>'
        for name, value in _flattened(facts)
    )
    return [f"<h2>{heading}</h2><table><tbody>{rows}</tbody></table>"] if rows else []


def _flattened(facts: Mapping[str, Any], prefix: str = "") -> Iterable[tuple[str, str]]:
    for name, value in facts.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}: ")
        elif value is not None:
            yield prefix + name, f"{value:.4g}" if isinstance(value, float) else str(value)
