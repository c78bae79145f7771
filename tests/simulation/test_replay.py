import json

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import coterie
from coterie.cli.replay import command
from coterie.errors import CoterieError
from coterie.partition import Partition
from coterie.simulation.replay import Conditions, ReplayedCrawl, crawl
from coterie.simulation.replay_scores import Truth, score_crawl
from tests.graphs import from_networkx, public_graph, public_labels

RING = nx.ring_of_cliques(20, 8)


def test_scores_match_a_count_by_hand():
    truth = Truth(Partition(range(9), np.array([0, 0, 0, 1, 1, 2, 2, 2, 2])))
    done = ReplayedCrawl(
        np.array([0, 3, 4, 1, 5, 2, 6]), [np.array([0, 1, 3]), np.array([5])], [4, 6], 0, 0, [0, 0]
    )
    scores = score_crawl(done, truth, 6, np.array([2, 4, 9]))
    assert scores.f.tolist() == [3 / 2, 6 / 5]
    assert (scores.whole_share, scores.share) == (5 / 6, 4 / 6)
    assert scores.f1 == pytest.approx((3 * 4 / 6 + 2 / 5) / 4)
    assert scores.purity == pytest.approx(3 / 4)
    assert scores.whole_share_curve.tolist() == [0, 2 / 4, 5 / 7]


def test_each_account_is_scored_at_its_best_level_and_purity_at_the_lowest():
    truth = Truth(Partition(range(6), np.array([0, 0, 0, 0, 1, 1])))
    done = ReplayedCrawl(np.arange(6), [np.array([0, 1]), np.arange(5)], [2, 5], 0, 0, [0, 1])
    scores = score_crawl(done, truth, 6, np.array([6]))
    assert (scores.sealed, scores.start_levels, scores.purity, scores.share) == (1, 2, 1, 5 / 6)
    assert (scores.f1, scores.start_f1) == pytest.approx((8 / 9, 8 / 9))


def test_breadth_first_never_turns_back():
    order = crawl(from_networkx(RING), 0, "bfs", 160, Conditions(), np.random.default_rng(1)).order
    distances = list(map(nx.shortest_path_length(RING, 0).get, order.tolist()))
    assert distances == sorted(distances)


@pytest.mark.slow
def test_football_ranks_the_strategies_as_the_thesis_does():
    graph = public_graph("football")
    truth = Partition(graph.ids, public_labels("football"))
    result = coterie.replay(graph, truth=truth, strategy=["mutual", "bfs", "dfs"], starts="all", seed=1)
    mutual, bfs, dfs = (scores.f[0] for scores in result.strategies.values())
    assert mutual <= 1.6
    assert mutual < bfs < dfs


@pytest.mark.parametrize(
    "conditions",
    [
        {},
        {"concurrency": 32},
        {"degree_noise": 0.1, "private": 0.05},
        {"degree_noise": 2, "hide_degrees": True},
    ],
)
def test_focus_seals_faint_communities_early(conditions):
    graph, truth = coterie.generate(nodes=4000, edges=40_000, communities=40, p_in=0.5, seed=3)
    result = coterie.replay(graph, truth=truth, strategy="focus", starts=1, budget=1500, seed=1, **conditions)
    scores = result.strategies["focus"]
    assert min(scores.f1, scores.purity) > 0.95
    assert scores.share > 0.5


@pytest.mark.slow
def test_degrees_that_must_be_looked_up_do_not_stall_sealing_among_hubs():
    graph = public_graph("email-enron")
    options = {"strategy": "focus", "starts": 8, "budget": 9000, "seed": 1}
    stated, hidden = (
        coterie.replay(graph, hide_degrees=hide, **options).strategies["focus"].share
        for hide in (False, True)
    )
    assert hidden > 0.75 * stated


def test_a_seed_repeats_the_result():
    first, second = (coterie.replay(RING, starts=2, private=0.1, seed=5).to_dict() for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"starts": "some"}, "--starts"),
        ({"starts": 0}, "--starts"),
        ({"start": ["nobody"]}, "no node"),
        ({"start": [1], "starts": 2}, "not both"),
        ({"budget": 0}, "--budget"),
        ({"strategy": "best"}, "no strategy"),
        ({"concurrency": 0}, "--concurrency"),
        ({"private": 5}, "--private"),
        ({"degree_noise": -1}, "--degree-noise"),
        ({"plot": "figure.doc"}, "png"),
    ],
)
def test_refuses_bad_options(options, cause):
    with pytest.raises(CoterieError, match=cause):
        coterie.replay(RING, **options)


def test_the_command_prints_and_plots(tmp_path):
    graph, plot = tmp_path / "ring.edges", tmp_path / "ring.png"
    nx.write_edgelist(RING, graph, data=False)
    arguments = [str(graph), "--strategy", "focus,bfs", "--start", "3", "--seed", "1"]
    table = CliRunner().invoke(command, [*arguments, "--plot", str(plot)], catch_exceptions=False).stdout
    assert [line.split()[0] for line in table.splitlines()] == ["strategy", "focus", "bfs"]
    assert plot.read_bytes().startswith(b"\x89PNG")
    result = json.loads(CliRunner().invoke(command, [*arguments, "--json"]).stdout)
    assert result["strategies"]["focus"]["purity"] > 0.85
