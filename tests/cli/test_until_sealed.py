import json
import shlex

import networkx as nx
import pytest
from click.testing import CliRunner

import coterie
from coterie.cli import main
from coterie.crawler.sealing import searches
from tests.crawler.sealing.test_levels import NESTED


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    result = CliRunner().invoke(main, list(arguments), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def printed_command(output):
    return shlex.split(output.splitlines()[-1])[1:]


def test_the_printed_command_goes_on_level_by_level():
    coterie.write_graph(NESTED, "my teams.csv")
    output = run(
        "run", "my teams.csv", "--db", "my.db", "--start", "0", "--release", "none", "--until-sealed"
    )
    assert "Central members" in output
    assert "Best outsider" not in output.title()
    sizes = []
    while not sizes or sizes[-1] < 80:
        (start,) = json.loads(run("status", "--db", "my.db", "--json"))["starts"]
        assert len(start["levels"]) > len(sizes)
        sizes = [level["size"] for level in start["levels"]]
        output = run(*printed_command(output)) if sizes[-1] < 80 else output
    assert (sizes[0], sizes[-1]) == (20, 80)
    status = coterie.status("my.db")
    assert status["fetched"] < 300
    assert {community["state"] for community in status["wider_communities"]} == {"analysed"}
    assert max(map(len, output.splitlines()[:-1])) <= 80


def test_giving_up_shows_the_candidate_and_how_to_search_on(monkeypatch):
    monkeypatch.setattr(searches, "SEARCH", 200)
    coterie.write_graph(nx.gnm_random_graph(3000, 24_000, seed=1), "random.csv")
    output = run("run", "random.csv", "--db", "my.db", "--start", "0", "--release", "none", "--until-sealed")
    assert "Gave up after" in output
    assert "UNSEALED" in output
    first = coterie.status("my.db")
    assert 200 <= first["fetched"] < 240
    assert first["starts"][0]["candidate"]["strength"] < 1.3
    run(*printed_command(output))
    assert 400 <= coterie.status("my.db")["fetched"] < 480


def test_a_spent_limit_is_named_and_any_other_is_kept():
    coterie.write_graph(nx.gnm_random_graph(500, 4000, seed=1), "random.csv")
    limits = "--budget", "50", "--max-requests", "9000"
    output = run(
        "run", "random.csv", "--db", "my.db", "--start", "0", "--release", "none", "--until-sealed", *limits
    )
    assert "--budget ran out after 50 accounts" in output
    assert "Gave up" not in output
    assert set(limits) & set(printed_command(output)) == {"--max-requests", "9000"}


def test_a_forgotten_account_is_not_named_in_a_candidate():
    network = nx.gnm_random_graph(500, 4000, seed=1)
    status = coterie.run(network, db="my.db", start="0", budget=100, release="none")
    central = next(name for name in status["starts"][0]["candidate"]["central"] if name != "0")
    coterie.forget(central, db="my.db")
    assert central not in coterie.status("my.db")["starts"][0]["candidate"]["central"]
