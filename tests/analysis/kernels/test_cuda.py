"""The CUDA path without a card: under numba's simulator, through ptxas, and on an emulator for real graphs."""

import contextlib
import importlib.util
import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

from coterie import generate
from coterie.analysis.detection.fcd import fcd, fcd_overlap
from coterie.analysis.detection.label_propagation import label_propagation
from coterie.analysis.detection.leiden import leiden, leiden_many, louvain
from coterie.analysis.kernels import device
from coterie.analysis.kernels.samples import planted_graph
from coterie.analysis.measures.triangles import count_triangles, triangle_counts
from coterie.cli import main
from coterie.errors import CoterieError
from tests.analysis.kernels.cases import (
    ODD_GRAPHS,
    assert_connected,
    assert_valid,
    cliques,
    in_order,
    karate,
    rng,
    score,
    with_weights,
)
from tests.analysis.kernels.programs import run_python
from tests.graphs import from_networkx, public_graph

pytestmark = [
    pytest.mark.extras,
    pytest.mark.skipif(not importlib.util.find_spec("numba_cuda"), reason="needs the cuda extra"),
]

LARGE_GRAPHS = {
    "hubs": lambda: generate(nodes=6000, edges=15_000, communities=30, degrees="power", seed=1)[0],
    "dense": lambda: generate(nodes=1000, edges=16_000, communities=10, p_in=0.6, seed=1)[0],
}


@pytest.fixture
def unchecked_card(monkeypatch):
    from tests.analysis.kernels.emulator import EmulatedCard

    card = EmulatedCard()
    monkeypatch.setattr(device, "_open_card", lambda: card)
    monkeypatch.setattr(device, "_card_or_problem", device._card_or_problem.__wrapped__)
    return card


@pytest.fixture
def card(unchecked_card, monkeypatch):
    monkeypatch.setattr(device, "_card_or_problem", lambda: unchecked_card)
    return unchecked_card


def after_launches(card, allowed, error):
    launch = card.launch

    def failing(*arguments):
        if card.launches >= allowed:
            raise error
        launch(*arguments)

    card.launch = failing


def test_the_whole_path_under_the_simulator():
    report = json.loads(
        run_python("-m", "coterie", "check-gpu", "--json", "--edges", "100", NUMBA_ENABLE_CUDASIM="1")
    )
    assert "simulator" in report["device"]
    assert [(trial["result"], trial["gpu_seconds"]) for trial in report["trials"]] == [("agrees", None)] * 7


def test_every_kernel_assembles_without_spills():
    reports = json.loads(run_python("-m", "tests.analysis.kernels.assemble"))
    assert len(reports) == 10
    for name, said in reports.items():
        for report in said:
            assert " 0 bytes spill stores, 0 bytes spill loads" in report, name
            assert int(re.search(r"Used (\d+) registers", report)[1]) <= 64, name


def test_cuda_without_a_card_is_one_clear_error():
    program = (
        "from coterie.cli import main\ntry: main(['check-gpu'])\nexcept SystemExit as end: print(end.code)"
    )
    output = run_python("-c", f"import sys; sys.stderr = sys.stdout\n{program}", CUDA_VISIBLE_DEVICES="")
    assert re.fullmatch(r"Error: CUDA cannot be used: no NVIDIA card.*--device cpu\.\n1\n", output)


@pytest.mark.parametrize("name", [*ODD_GRAPHS, "weighted", *LARGE_GRAPHS])
def test_exact_methods_match_the_cpu(card, name):
    if name == "weighted":
        graph = with_weights(planted_graph(500, 2000, 20), lambda low, high: (low + high) % 3 + 0.5)
    else:
        graph = from_networkx(ODD_GRAPHS[name]) if name in ODD_GRAPHS else LARGE_GRAPHS[name]()
    for method in (label_propagation, fcd, fcd_overlap):
        found = method(graph, rng(), device="cuda")
        assert found.device == "cuda"
        assert np.array_equal(found.memberships(), method(graph, rng()).memberships())
    counts, used = count_triangles(graph, "cuda")
    assert (counts.tolist(), used) == (triangle_counts(graph).tolist(), "cuda")


@pytest.mark.parametrize("method", [leiden, louvain])
@pytest.mark.parametrize("name", ODD_GRAPHS)
def test_odd_graphs(card, method, name):
    graph = from_networkx(ODD_GRAPHS[name])
    assert_valid(graph, method(graph, rng(), device="cuda"))


@pytest.mark.parametrize("method", [leiden, louvain])
@pytest.mark.parametrize("name", [*LARGE_GRAPHS, "lastfm-asia"])
def test_modularity_is_within_one_percent_of_the_cpus(card, method, name):
    graph = LARGE_GRAPHS[name]() if name in LARGE_GRAPHS else public_graph(name)
    found = method(graph, rng(), device="cuda")
    assert score(graph, found) > 0.99 * score(graph, method(graph, rng()))
    if method is leiden:
        assert_connected(graph, found)


def test_resolution_and_a_bad_warm_start(card):
    graph, members = cliques(40, 4)
    for initial in (np.zeros(160, int), np.arange(160) % 3):
        assert in_order(leiden(graph, rng(), resolution=5, initial=initial, device="cuda")) == members


def test_the_graph_goes_up_once_and_only_labels_come_back(card):
    graph = planted_graph(2000, 10_000)
    leiden(graph, rng(), device="cuda")
    assert [size for size in card.sent if size > 2001] == [len(graph.indices)]
    assert [size for size in card.fetched if size > 10] == [2000]


def test_small_graphs_share_launches_and_are_each_judged_alone(card, monkeypatch):
    heavy = with_weights(
        from_networkx(ODD_GRAPHS["clique"]), lambda low, high: 1 + 99 * (low % 2 == high % 2)
    )
    graphs = [cliques(3, 5)[0], heavy, from_networkx(ODD_GRAPHS["lone nodes"]), cliques(6, 4)[0]] * 50
    leiden(graphs[-1], rng(), device="cuda")
    for_one, card.launches = card.launches, 0
    found = leiden_many(graphs, rng(), device="cuda")
    assert [partition.community_count for partition in found] == [3, 2, 5, 6] * 50
    assert card.launches < 10 * for_one
    monkeypatch.setattr("coterie.analysis.kernels.cuda.multilevel.BATCH_EDGES", 70)
    assert [partition.community_count for partition in leiden_many(graphs[:4], rng(), device="cuda")] == [
        3,
        2,
        5,
        6,
    ]


@pytest.mark.parametrize("method", [leiden, label_propagation, fcd])
@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("cudaErrorMemoryAllocation: out of memory")])
def test_running_out_of_memory_gives_the_cpus_answer(card, method, error):
    after_launches(card, 20, error)
    graph = planted_graph(300, 1000)
    found = method(graph, rng(), device="cuda")
    assert found.device == "cpu"
    assert np.array_equal(found.labels, method(graph, rng()).labels)


def test_other_faults_are_not_hidden(card):
    after_launches(card, 5, RuntimeError("an illegal memory access was encountered"))
    with pytest.raises(RuntimeError, match="illegal"):
        leiden(karate(), rng(), device="cuda")


def test_auto_takes_a_checked_card_only_for_large_work(unchecked_card, monkeypatch):
    monkeypatch.setattr(device, "AUTO_EDGES", 100)
    assert leiden(karate(), rng(), device="auto").device == "cpu"
    assert unchecked_card.launches == 0
    assert leiden_many([karate()] * 2, rng(), device="auto")[0].device == "cuda"


@pytest.mark.parametrize("broken", ["close_triangles", "pick", "wake", "join"])
def test_a_card_that_computes_wrongly_is_refused(unchecked_card, monkeypatch, broken):
    launch = unchecked_card.launch
    unchecked_card.launch = lambda kernel, *rest: None if kernel.__name__ == broken else launch(kernel, *rest)
    monkeypatch.setattr(device, "AUTO_EDGES", 0)
    assert leiden(karate(), rng(), device="auto").device == "cpu"
    with pytest.raises(CoterieError, match="failed its check against the CPU"):
        device.require_device("cuda")


def test_check_gpu_times_a_card_and_fails_when_it_differs(card):
    @contextlib.contextmanager
    def starved():
        after_launches(card, 0, MemoryError())
        yield
        del card.launch

    fetch = card.fetch
    card.simulated, card.starved, card.release_memory = False, starved, lambda: None
    result = CliRunner().invoke(main, ["check-gpu", "--edges", "3000", "--json"])
    trials = json.loads(result.stdout)["trials"]
    assert [trial["result"] for trial in trials] == ["agrees"] * 8
    assert all(trial["gpu_seconds"] > 0 for trial in trials[:-1])
    card.fetch = lambda array: fetch(array)[::-1] if len(array) == 300 else fetch(array)
    result = CliRunner().invoke(main, ["check-gpu", "--edges", "3000"])
    assert result.exit_code == 1
    assert "DIFFERS" in result.stdout
