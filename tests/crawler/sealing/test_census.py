import networkx as nx
import numpy as np
import pytest

from coterie.crawler.sealing.census import take_census
from tests.crawler.planning import Driver
from tests.graphs import from_networkx

GRAPH = from_networkx(nx.gnm_random_graph(3000, 15_000, seed=1))


def test_corrects_degrees_that_are_overstated():
    driver = Driver(GRAPH, "bfs")
    driver.known.degrees[:3000] = 2 * GRAPH.degrees + 5
    driver.run(until=lambda: len(driver.order) == 500)
    waiting = np.arange(1000, 3000, dtype=np.int32)
    estimates = take_census(driver.known).degrees(driver.known, waiting)
    assert np.median(estimates / np.maximum(GRAPH.degrees[waiting], 1)) == pytest.approx(1, abs=0.05)
