import os
import subprocess
import sys

import pytest

from coterie.analysis.kernels import threads
from tests.analysis.kernels.programs import run_python

PROGRAM = """
import numba, numpy as np
from coterie.analysis.detection.fcd import fcd, fcd_overlap
from coterie.analysis.detection.label_propagation import label_propagation
from coterie.analysis.detection.leiden import leiden, louvain
from coterie.analysis.kernels.samples import planted_graph
from coterie.analysis.kernels.selfcheck import all_connected
from coterie.analysis.measures.quality import modularity
from coterie.analysis.kernels.threads import workers_for
from coterie.analysis.measures.triangles import triangle_counts
import coterie.analysis.kernels.threads

coterie.analysis.kernels.threads.busy_cores = lambda: 0
graph = planted_graph(60_000, 300_000, size=30)
for method in (leiden, louvain, label_propagation, fcd, fcd_overlap, triangle_counts):
    results = []
    for threads in (1, 2, 3):
        numba.set_num_threads(threads)
        assert workers_for(len(graph.indices)) == threads
        if method is triangle_counts:
            results.append(method(graph))
        else:
            results.append(method(graph, np.random.default_rng(1)).memberships()[1])
    assert all(np.array_equal(results[0], other) for other in results), method
    if method is leiden:  # the planted communities score 0.66
        assert all_connected(graph, results[0]) and modularity(graph, results[0]) > 0.65
"""


@pytest.mark.slow
def test_the_same_answer_on_any_number_of_threads():
    run_python("-c", PROGRAM, NUMBA_NUM_THREADS="3", OMP_WAIT_POLICY="passive")


TWO_CALLERS = """
from concurrent.futures import ThreadPoolExecutor
import numba, coterie
from coterie.analysis.kernels.samples import planted_graph
import coterie.analysis.kernels.threads

coterie.analysis.kernels.threads.busy_cores = lambda: 0
graph = planted_graph(30_000, 150_000, size=30)
with ThreadPoolExecutor(2) as threads:
    found = list(threads.map(lambda _: coterie.detect(graph, seed=1).labels.tolist(), range(4)))
assert numba.threading_layer() == "workqueue" and found[1:] == found[:-1]
"""


@pytest.mark.slow
def test_two_threads_may_detect_on_a_threading_layer_that_forbids_it():
    run_python("-c", TWO_CALLERS, NUMBA_NUM_THREADS="2", NUMBA_THREADING_LAYER="workqueue")


@pytest.mark.parametrize(("busy", "workers"), [(0, 4), (1, 3), (3, 1), (9, 1)])
def test_only_free_cores_get_a_worker(monkeypatch, busy, workers):
    monkeypatch.setattr(threads.numba, "get_num_threads", lambda: 4)
    monkeypatch.setattr(os, "cpu_count", lambda: 4)
    monkeypatch.setattr(threads, "_busy_lately", lambda _: busy)
    assert threads.workers_for(10**7) == workers


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says how many threads are running")
def test_another_process_that_is_busy_is_noticed():
    spinning = [sys.executable, "-c", "print(flush=True)\nwhile True: pass"]
    with subprocess.Popen(spinning, stdout=subprocess.PIPE) as other:
        try:
            other.stdout.readline()
            assert max(threads.busy_cores() for _ in range(5)) >= 1
        finally:
            other.kill()
