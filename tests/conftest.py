import os

from hypothesis import settings

# Tests run side by side, where threads that spin while they wait would starve each other.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# No deadline: the first example may compile a kernel.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--kills", type=int, default=10, help="how many times the fault test kills the daemon")
    parser.addoption("--cuts", type=int, default=1, help="how many times a crawl loses its power")
    parser.addoption("--outage", type=float, default=5, help="for how many seconds its source is down")
