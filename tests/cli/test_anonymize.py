import json
from pathlib import Path

import networkx
import pytest
from click.testing import CliRunner

from coterie.cli import main


@pytest.fixture(autouse=True)
def _with_a_graph_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    edges = networkx.karate_club_graph().edges
    Path("club.csv").write_text("source,target\n" + "".join(f"=a{one},=a{other}\n" for one, other in edges))


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--method fkda -k 4 --wiring random --prefer-communities",
        "--method obfuscate -k 3 --tolerance 0.2 --attacker distribution",
        "--method reachability --distortion 0.1 --around =a0 --radius 2",
        "--method top-m --epsilon 3",
        "--epsilon 3",
    ],
)
def test_anonymize_then_audit(options):
    made = run(f"anonymize club.csv -o release --mapping key.csv --seed 1 --json {options}")
    certificate = json.loads(Path("release/certificate.json").read_text())
    assert json.loads(made.stdout)["guarantee"] == certificate["guarantee"]
    assert made.stderr.count("No ledger was kept") == 1 and "seed" in made.stderr
    assert Path("release.report.html").exists()
    audit = json.loads(run("audit club.csv release --mapping key.csv --seed 1 --json").stdout)
    assert 0 <= audit["utility"]["community_nmi"] <= 1
    assert len(audit["risk"]) == len(audit["baseline"]) == (7 if "blocks" in certificate["method"] else 5)


def test_the_audit_shows_relabelling_beside_the_release():
    run("anonymize club.csv -o release --mapping key.csv --method fkda --no-report")
    table = [
        line.split() for line in run("audit club.csv release --mapping key.csv --hops 3").stdout.splitlines()
    ]
    assert ["risk", "relabelled", "release"] in table and ["reachability", "hops", "3"] in table
    assert ["degree", f"{11 / 34:.3f}"] in [row[:2] for row in table]
    assert not Path("release.report.html").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("anonymize club.csv -o new -k 99", "only 34 nodes"),
        ("anonymize missing.csv -o new --wiring random", "--wiring does not apply to blocks"),
        ("anonymize club.csv -o new --report club.csv", "would replace the input"),
        ("audit club.csv release --mapping other.csv", "fails its check"),
        ("audit club.csv release --mapping short.csv", "does not list each"),
        ("audit club.csv . --mapping key.csv", "has no certificate.json"),
    ],
)
def test_mistakes_get_one_message(line, message):
    for seed, (folder, mapping) in enumerate((("release", "key.csv"), ("second", "other.csv"))):
        run(
            f"anonymize club.csv -o {folder} --mapping {mapping} --method fkda -k 2 --no-report --seed {seed}"
        )
    Path("short.csv").write_text("node,released\n=a0,r00\n")
    result = run(line)
    assert result.exit_code == 1 and message in result.stderr
    assert not Path("new").exists()
