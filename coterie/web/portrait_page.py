"""The page that `show -o` writes. It holds all that it needs, and its policy lets it load nothing else."""

from __future__ import annotations

import base64
import hashlib
import re
from html import escape
from importlib.resources import files

import numpy as np
import orjson

from coterie.understanding.drawings import laid_out
from coterie.understanding.markup import section_html
from coterie.understanding.members import Members
from coterie.understanding.portrait import LISTED, Portrait
from coterie.understanding.wording import name_of, sections

_SCRIPTS = ("dom.js", "canvas.js", "viewport.js", "drawing.js", "portrait.js")  # each after those it imports
_NODE_FIELDS = ("handle", "url", "name", "bio", "state", "inner_community", "degree_inside", "belonging")
_EXPLORER = """
<div id="explorer" class="card">
  <div class="figure">
    <canvas id="drawing" role="img" aria-label="The members and their ties, coloured by circle"></canvas>
    <div id="drawing-tip" class="tip"></div>
    <div class="actions">
      <button id="zoom-out" aria-label="Zoom out">&minus;</button><button id="zoom-in" aria-label="Zoom in">+</button>
      <button id="zoom-fit">Fit</button><button id="save-image">Save image</button>
    </div>
  </div>
  <aside>
    <input id="search" type="search" aria-label="Search the members" placeholder="Search the members">
    <span id="match-count" class="quiet" role="status"></span>
    <ol id="matches"></ol>
    <div id="picked"></div>
  </aside>
</div>"""


def render_page(portrait: Portrait) -> str:
    names = [name_of(portrait.account)] if portrait.account else []
    names += [f"Community {portrait.community['id']}"] if portrait.community else []
    title = escape(" · ".join(names))
    script = "\n".join(re.sub(r"(?m)^import .*\n|^export ", "", _static(name)) for name in _SCRIPTS)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    explorer = ""
    if portrait.members:
        # With no "<" in it, nothing in the data can end its element.
        data = _graph_json(portrait, portrait.members).replace("<", "\\u003c")
        explorer = (
            f'{_EXPLORER}<script id="graph" type="application/json">{data}</script>'
            f'<script type="module">{script}</script>'
        )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'">
<title>{title}</title>
<style>{_static("theme.css")}{_static("portrait.css")}</style>
<h1>{title}</h1>
<p class="quiet">For you alone: this page names real accounts, and is not anonymized.</p>
{explorer}
<div id="sections">{"".join(map(section_html, sections(portrait, LISTED)))}</div>
</html>
"""


def _graph_json(portrait: Portrait, members: Members) -> str:
    """The nodes stand in the order of their rank."""
    positions = laid_out(members.ties, members.circles)[members.ranking].tolist()
    nodes = [
        {"account": row["node"], "x": x, "y": y, **{name: row.get(name) for name in _NODE_FIELDS}}
        for row, (x, y) in zip(members.table(), positions, strict=True)
    ]
    rank = (portrait.account or {}).get("rank")
    graph = {
        "nodes": nodes,
        "edges": np.argsort(members.ranking)[np.column_stack(members.ties.edges())].tolist(),
        "circles": [{"id": circle["id"], "words": circle["words"]} for circle in portrait.circles],
        "picked": rank and rank - 1,
    }
    return orjson.dumps(graph).decode()


def _static(name: str) -> str:
    return files(__package__).joinpath("static", name).read_text("utf-8")
