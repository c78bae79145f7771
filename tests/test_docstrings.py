"""What `help` shows is enough to use each function, and its examples run."""

import ast
import asyncio
import doctest
import inspect

import pytest

import coterie

PUBLIC = {name: getattr(coterie, name) for name in dir(coterie) if name != "__version__"}
EXAMPLES = {name: text for name, thing in PUBLIC.items() if ">>>" in (text := inspect.getdoc(thing) or "")}


def run_awaiting(code, names):
    """`exec` as a notebook does it, with `await` allowed."""
    if awaitable := eval(code, names):
        asyncio.run(awaitable)


def marks(name):
    starts_a_worker = name == "demo" or "coterie.run(networkx.ring_of_cliques" in EXAMPLES[name]
    return [pytest.mark.slow] if starts_a_worker else []


@pytest.mark.parametrize("name", [pytest.param(name, marks=marks(name)) for name in EXAMPLES])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(doctest, "exec", run_awaiting, raising=False)
    example = doctest.DocTestParser().get_doctest(
        EXAMPLES[name], {"coterie": coterie, name: PUBLIC[name]}, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(example, compileflags=ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    assert attempted and not failed
