"""The manual's examples run, and its references are true."""

import ast
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import networkx as nx
import pytest

import coterie
from coterie.cli import COMMANDS, main
from coterie.storage.database import writing

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BESIDE_CODE = [
    page for top in ("benchmarks", "coterie", "docker") for page in sorted((ROOT / top).rglob("*.md"))
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def flags(name):
    parameters = main.get_command(None, name).params
    return {
        "--help",
        *(flag for parameter in parameters for flag in parameter.opts + parameter.secondary_opts),
    }


def test_the_command_reference_is_current():
    writer = runpy.run_path(ROOT / "docs/write_commands.py")
    assert writer["PAGE"].read_text() == writer["reference"](), "run `make docs`"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []


@pytest.mark.parametrize("page", PAGES + BESIDE_CODE, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_commands_have_their_flags(page):
    text = page.read_text()
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
    for name, rest in re.findall(rf"\bcoterie ({'|'.join(COMMANDS)}) ([^`\n|#&]*)", text):
        assert set(re.findall(r"(?<= )--[a-z-]+", f" {rest}")) <= flags(name), rest
    for module in re.findall(r"python -m (benchmarks\.[a-z_]+)", text):
        assert (ROOT / f"{module.replace('.', '/')}.py").exists()


def test_the_sample_queries_and_settings_are_valid(tmp_path):
    queries, settings = blocks(ROOT / "docs/reference.md", "sql"), blocks(ROOT / "docs/crawling.md", "toml")
    with writing(tmp_path / "empty.db") as db:
        assert [db.execute(query).fetchall() for query in queries[0].splitlines()] == [[]] * 2
    assert {f"--{key}" for key in tomllib.loads(settings[0])} <= flags("run") | {
        "--source",
        "--k",
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
async def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = nx.relabel_nodes(nx.ring_of_cliques(4, 6), lambda node: f"person{node}" if node else "ann")
    coterie.write_graph(graph, "friends.csv")
    coterie.write_partition(coterie.detect(graph), "classes.csv")
    ratings = [
        f"{user},{item},{len(user + item) % 5 + 1}\n" for user in graph for item in ("tea", "cake", "toast")
    ]
    Path("ratings.csv").write_text("user,item,rating\n" + "".join(ratings))
    for example in blocks(page, "python"):
        names = {"coterie": coterie, "graph": graph}
        if awaited := eval(compile(example, page.name, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), names):
            await awaited


@pytest.mark.slow
def test_the_tutorial_runs(tmp_path):
    script = "\n".join(blocks(ROOT / "docs/tutorial.md", "sh"))
    defined = f'coterie() {{ {shlex.quote(sys.executable)} -m coterie "$@"; }}\n'
    output = subprocess.check_output(["bash", "-ec", defined + script], cwd=tmp_path, text=True)
    shown = output[output.rindex("Community 0 (level 0)") :]
    assert re.search(
        r"About: \S.*Central members.*Brokers.*Neighbouring communities\n +community", shown, re.S
    )
    assert "certificate.json" in shown
    portrait = coterie.show("17", db=tmp_path / "study.db")
    for shared in (tmp_path / "study-releases").glob("*/*"):
        assert portrait.community["words"][0] not in shared.read_text()
    assert set(nx.read_gexf(tmp_path / "community.gexf")) == set(portrait.to_graph().ids)
