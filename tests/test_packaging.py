"""Coterie as a user installs it, away from the checkout."""

import ast
import json
import os
import re
import subprocess
import sys
import sysconfig
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import networkx as nx
import pytest
import yaml

import coterie

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"cli", "__main__"},
    {"api"},
    {"service", "connecting"},
    {"jobs", "web", "simulation", "settings"},
    {"understanding"},
    {"crawler"},
    {"storage"},
    {"privacy", "cluster"},
    {"analysis", "files"},
]


def imports():
    """Each source file, and every module that it imports."""
    for path in (ROOT / "coterie").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    inner = ROOT.joinpath(*node.module.split("."), alias.name)
                    is_module = inner.is_dir() or inner.with_suffix(".py").exists()
                    yield path, f"{node.module}.{alias.name}" if is_module else node.module


def test_every_public_name_loads():
    assert all(getattr(coterie, name) for name in coterie.__all__)


def test_imports_point_one_way():
    def depth(part):
        return next((number for number, layer in enumerate(LAYERS) if part in layer), len(LAYERS))

    upward = [
        (path, module)
        for path, module in imports()
        if module.startswith("coterie.")
        and path != ROOT / "coterie/__init__.py"
        and depth(module.split(".")[1]) < depth(Path(path.relative_to(ROOT).parts[1]).stem)
    ]
    assert upward == []


def test_no_import_runs_in_a_circle():
    """Among modules or among folders. Imports inside a function or for types count too."""
    modules = nx.DiGraph(
        (".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"), module)
        for path, module in imports()
        if module.startswith("coterie.")
    )
    tops = [[name.split(".")[:2][-1] for name in edge] for edge in modules.edges]
    folders = nx.DiGraph((importer, imported) for importer, imported in tops if importer != imported)
    assert [next(nx.simple_cycles(graph), None) for graph in (modules, folders)] == [None, None]


def test_every_imported_package_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [project["optional-dependencies"][extra] for extra in ("classic", "cluster", "cuda", "tables")]
    declared = {
        re.match(r"[\w-]+", line)[0] for lines in (project["dependencies"], *extras) for line in lines
    }
    declared |= {"distributed"}  # through dask[distributed]
    providers = packages_distributions()
    used = {module.partition(".")[0] for _, module in imports()} - {"coterie", *sys.stdlib_module_names}
    undeclared = {
        package
        for package in used & providers.keys()
        if not declared & {name.lower().replace("_", "-") for name in providers[package]}
    }
    assert undeclared == set()


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == coterie.__version__


def test_the_shell_completes_commands_and_choices():
    def complete(line):
        words = {
            "COMP_WORDS": line,
            "COMP_CWORD": str(len(line.split()) - 1),
            "_COTERIE_COMPLETE": "bash_complete",
        }
        return subprocess.check_output(
            [sys.executable, "-m", "coterie"], env=os.environ | words, text=True
        ).split()

    assert complete("coterie ano") == ["plain,anonymize"]
    assert complete("coterie run --strategy mu") == ["plain,mutual"]


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_the_demo_runs_from_a_built_wheel_without_uvloop(tmp_path):
    installing = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--target",
        tmp_path / "site",
        ROOT,
    ]
    subprocess.run(installing, check=True)
    (tmp_path / "analysis.py").write_text("raise SystemExit('a file of the user was imported')")
    (tmp_path / "site/uvloop.py").write_text("raise ImportError")
    # -S skips the editable install, so only the wheel can supply Coterie.
    paths = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    demo = [sys.executable, "-S", "-m", "coterie", "demo", "--seed", "1", "--json"]
    result = json.loads(subprocess.check_output(demo, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}))
    assert result["released"] >= 10
    assert (tmp_path / result["plot"]).read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "site/coterie/py.typed").exists()
    assert list((tmp_path / "site/coterie/web").rglob("*.html"))
