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


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)])
def test_help_gives_the_arguments_the_result_the_errors_and_an_example(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    arguments = text.partition("Args:")[2].partition("\n\n")[0]
    assert [
        one for one in signature.parameters if f" {one}:" not in arguments and f"`{one}`" not in arguments
    ] == []
    assert "Returns:" in text or signature.return_annotation in (None, "None")
    assert "Raises:" in text and name in EXAMPLES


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
