import json
import socket
import subprocess
import sys

import pytest
from click.testing import CliRunner

from coterie import CoterieError
from coterie.cli import main
from coterie.settings import Settings


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "path.csv").write_text("source,target\n" + "".join(f"n{n},n{n + 1}\n" for n in range(20)))


def run(*arguments, source="path.csv", **environment):
    fixed = ["--db", "my.db", "--release", "none", "--min-size", "999"]
    return CliRunner().invoke(
        main, ["run", source, *fixed, *arguments], env=environment, catch_exceptions=False
    )


def test_flags_beat_the_environment_which_beats_the_file(tmp_path):
    (tmp_path / "my.toml").write_text('start = "n0"\nBudget = 2\nmax_degree = 9\njson = true\n', "utf-16")
    fetched = [
        json.loads(run("--config", "my.toml", *flags, **environment).stdout)["fetched"]
        for flags, environment in [
            ([], {}),
            ([], {"COTERIE_BUDGET": "4"}),
            (["--budget=6"], {"COTERIE_BUDGET": "4"}),
        ]
    ]
    assert fetched == [2, 4, 6]


def test_settings_as_a_word_processor_leaves_them(tmp_path):
    (tmp_path / "path.csv").write_text("source,target\nn\xa00,n1\nn1,n2\n", "utf-8")
    (tmp_path / "my.toml").write_text('start\xa0=\xa0"n\xa00"\nstrategy = "BFS"\xa0\njson = true\n', "utf-8")
    assert json.loads(run("--config", "my.toml").stdout)["fetched"] == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("budgit = 3", "Did you mean 'budget'"),
        ("budget = 2.5", "bad value for 'budget'"),
        ("budget = [1]", "one plain value"),
        ("[crawl]\nbudget = 3", "under no heading"),
        ("strategy = bfs", "line 1"),
    ],
)
def test_a_bad_settings_file_is_explained(tmp_path, text, message):
    (tmp_path / "my.toml").write_text(text)
    result = run("--config", "my.toml")
    assert result.exit_code == 1 and message in result.stderr


def test_only_a_near_miss_in_the_environment_is_an_error():
    assert "Did you mean COTERIE_BUDGET" in run("--start", "n0", COTERIE_BUDGIT="3").stderr
    assert run("--start", "n0", COTERIE_SERVICE_HOST="x").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--start"),
        (["--start", "nobody"], "nobody"),
        (["--start", "n0", "--concurrency", "0"], "at least 1"),
        (["--start", "n0", "--rate", "nan"], "finite"),
        (["--start", "n0", "--epsilon", "0"], "above 0"),
        (["--start", "n0", "-k", "5"], "--release none"),
        (["--start", "n0", "--release", "blocks", "--wiring", "random"], "does not apply"),
        (["--start", "n0", "--db", "path.csv"], "not a Coterie database"),
        (["--start", "n0", "--db", "path.csv/my.db"], "Cannot write in"),
    ],
)
def test_bad_input_gets_one_message(arguments, message):
    result = run(*arguments)
    assert result.exit_code == 1
    (error,) = [line for line in result.stderr.splitlines() if line.startswith("Error")]
    assert message in error


def test_an_unreachable_server_gets_one_message():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        result = run("--start", "ann", source=f"http://127.0.0.1:{unanswered.getsockname()[1]}")
    assert result.exit_code == 1 and "Check the address" in result.stderr


def test_logs_can_be_json_and_status_says_when_nothing_is_sealed():
    result = run("--start", "n0", "--log-format", "json")
    assert json.loads(result.stderr.splitlines()[-1])["message"] == "Done: the frontier is empty."
    assert "Nothing is sealed" in CliRunner().invoke(main, ["status", "--db", "my.db"]).stdout


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ({"epsilon": 1.0}, {}, ("private-blocks", 1.0, None)),
        ({"release": "private-propagation", "epsilon": 1.0}, {}, ("private-propagation", 1.0, None)),
        ({"release": "edge-flip", "epsilon": 1.0}, {"epsilon": 2.0}, ("edge-flip", 2.0, None)),
        ({"release": "fkda", "k": 50}, {}, ("fkda", None, 50)),
        ({"release": "fkda", "k": 50}, {"release": "fkda"}, ("fkda", None, 50)),
        ({"release": "fkda", "k": 50}, {"epsilon": 1.0}, ("private-blocks", 1.0, None)),
        ({"release": "none"}, {"release": "blocks"}, ("blocks", None, 10)),
    ],
)
def test_a_resume_keeps_the_release_settings_that_it_does_not_change(first, second, expected):
    stored = Settings("source", db="my.db", **first).resumed({}).to_store()
    plan = Settings("source", db="my.db", **second).resumed(stored).plan()
    assert (plan.method, plan.epsilon, plan.options.get("k")) == expected


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from coterie.cli import main; main(['--help'], standalone_mode=False);"
        "print({'numpy', 'numba', 'aiohttp', 'distributed'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")


def test_an_api_url_with_a_login_is_not_stored_and_not_silently_dropped():
    stored = Settings("github", db="my.db", api_url="http://me:secret@127.0.0.1").resumed({}).to_store()
    assert "secret" not in json.dumps(stored)
    with pytest.raises(CoterieError, match="Give it again"):
        Settings("github", db="my.db").resumed(stored)
