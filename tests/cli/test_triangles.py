import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from coterie.cli import main

KITE = "source;target\na;b\nb;c\nc;a\nc;=d\n"


@pytest.fixture(autouse=True)
def _kite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kite.csv").write_text(KITE)


def run(arguments, **options):
    return CliRunner().invoke(main, ["triangles", *arguments.split()], catch_exceptions=False, **options)


def test_counts_in_all_and_per_node(tmp_path):
    assert json.loads(run("kite.csv --json --per-node counts.csv").stdout)["triangles"] == 1
    assert (tmp_path / "counts.csv").read_text() == "node,triangles\n'=d,0\na,1\nb,1\nc,1\n"


@pytest.mark.parametrize("method", ["node-iterator", "bermuda-vc"])
def test_from_a_pipe_to_a_pipe_with_reading_options(method):
    result = run(f"- -o - --method {method} --delimiter : --no-header", input="x:y\ny:z\nz:x\n")
    assert result.stdout == "a,b,c\nx,y,z\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv --method baseline", "Cannot read absent.csv"),
        ("kite.csv -o kite.csv", "would replace the input"),
        ("kite.csv -o a.csv --per-node ./a.csv", "same file"),
        ("kite.csv -o absent/a.csv", "Create the folder"),
        ("kite.csv -o - --json", "both go to standard output"),
        ("kite.csv --reducers 2", "--reducers does not apply"),
        ("kite.csv --method baseline --buffer 1MB", "--buffer does not apply"),
        ("kite.csv --method baseline --reducers 0", "from 1 to"),
        ("kite.csv --method bermuda-vc --buffer lots", "such as 64MB"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, arguments, message):
    result = run(arguments)
    assert (result.exit_code, message in result.stderr, (tmp_path / "kite.csv").read_text()) == (
        1,
        True,
        KITE,
    )


@pytest.mark.extras
def test_dask_is_not_imported_without_a_scheduler():
    code = "import sys, coterie; coterie.triangles('kite.csv', 'bermuda-vc'); print('dask' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
