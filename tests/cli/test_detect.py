"""`detect`, and `score` and `recommend`, from files to files."""

import json
from pathlib import Path

import networkx as nx
import pytest
from click.testing import CliRunner

from coterie.cli import main


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ties = "".join(f"p{a},p{b}\n" for a, b in nx.barbell_graph(5, 0).edges)
    Path("ties.csv").write_text(f"source,target\n{ties}")
    Path("truth.csv").write_text("node,community\n" + "".join(f"p{node},{node // 5}\n" for node in range(10)))
    ratings = "".join(
        f"u{user},i{item},{1 + item}\n" for user in range(9) for item in range(5) if user != item
    )
    Path("ratings.csv").write_text(f"user,item,rating\n{ratings}")


def run(line, exit_code=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result.stderr if exit_code else result.stdout


def test_detect_writes_what_score_reads():
    found = json.loads(run("detect ties.csv -o found.csv --plot found.png --seed 1 --json"))
    scores = json.loads(run("score ties.csv found.csv --truth truth.csv --json"))
    assert (found["method"], found["device"], found["communities"]) == ("leiden", "cpu", 2)
    assert found["modularity"] == scores["modularity"] == pytest.approx(20 / 21 - 1 / 2)
    for measure in ("wcc", "nmi", "f_same", "overlapping_nmi", "omega", "jaccard", "average_f1"):
        assert scores[measure] == pytest.approx(1)
    assert Path("found.png").read_bytes().startswith(b"\x89PNG")
    assert "cut ratio          0.04\n" in run("score ties.csv found.csv")


def test_an_overlapping_node_has_several_rows_and_nothing_else_reaches_a_pipe():
    with Path("ties.csv").open("a") as file:
        file.write("both,p0\nboth,p9\n")
    header, *rows = run("detect ties.csv --method fcd-overlap -o -").splitlines()
    assert header == "node,community"
    assert len(rows) == 12
    assert {"both,0", "both,1"} < set(rows)


def test_a_private_run_prints_nothing_measured_on_the_edges():
    facts = json.loads(run("detect ties.csv --epsilon 2 -o private.csv --json"))
    assert facts["method"] == "private-propagation"
    assert set(facts) == {"method", "device", "nodes", "communities", "largest", "epsilon"}
    assert len(Path("private.csv").read_text().splitlines()) == 11


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("detect ties.csv -o ./ties.csv", "would replace the input"),
        ("detect ties.csv --initial truth.csv -o truth.csv", "would replace the input"),
        ("detect ties.csv -o missing/found.csv", "Create the folder"),
        ("detect ties.csv -o found.doc", "End its name in"),
        ("detect ties.csv -o found.csv --plot found.doc", ".png, .svg or .pdf"),
        ("detect ties.csv -o - --json", "standard output"),
        ("detect absent.csv --method lieden", "Did you mean leiden"),
        ("detect ties.csv --passes 2", "--passes does not apply to leiden"),
        ("detect ties.csv --max-epsilon 2", "Give --epsilon"),
        ("detect ties.csv --epsilon 1", "Give -o FILE"),
        ("detect ties.csv --epsilon 0 -o found.csv", "above 0"),
        ("detect ties.csv --epsilon 1 -o found.csv --plot found.png", "draws the true edges"),
        ("detect ties.csv --epsilon 1 -o found.csv --method leiden", "not a differentially private"),
        ("detect ties.csv --epsilon 1 -o found.csv --resolution 2", "--resolution does not apply"),
        ("detect ties.csv --method louvain-dp -o found.csv", "--epsilon"),
        ("score ties.csv absent.csv", "absent.csv"),
        ("recommend ratings.csv --top 3", "Add --user"),
        ("recommend ratings.csv --folds 1", "--folds must be"),
    ],
)
def test_a_bad_request_says_why_and_writes_nothing(line, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in run(line, exit_code=1)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_recommend_reports_its_error_and_the_unrated_items():
    result = json.loads(run("recommend ratings.csv --folds 4 --user u3 --seed 1 --json"))
    assert result["rmse"] < result["baseline_rmse"]
    assert [row["item"] for row in result["top_items"]] == ["i3"]
    assert (
        run("recommend ratings.csv --folds 0 --user new --top 1 --seed 1").splitlines()[-1].startswith("i4")
    )
