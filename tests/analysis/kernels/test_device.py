import importlib.util

import pytest
from click.testing import CliRunner

from coterie.analysis.detection.leiden import leiden
from coterie.analysis.kernels import device
from coterie.cli import main
from coterie.errors import CoterieError
from tests.analysis.kernels.cases import karate, rng
from tests.analysis.kernels.programs import run_python


@pytest.fixture
def no_extra(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *rest: None if name == "cupy" else find(name, *rest)
    )
    monkeypatch.setattr(device, "_card_or_problem", device._card_or_problem.__wrapped__)


def test_cuda_without_the_extra_names_it(no_extra):
    with pytest.raises(CoterieError, match=r"'cuda' extra.*--device cpu"):
        device.require_device("cuda")
    result = CliRunner().invoke(main, ["check-gpu"])
    assert result.exit_code == 1
    assert "'cuda' extra" in result.stderr


def test_auto_without_a_card_uses_the_cpu(no_extra, monkeypatch):
    monkeypatch.setattr(device, "AUTO_EDGES", 0)
    assert leiden(karate(), rng(), device="auto").device == "cpu"


def test_small_work_imports_nothing_of_cuda():
    program = """
import sys
from coterie.analysis.kernels.device import require_device, run_on
require_device("auto")
assert "numba" not in sys.modules
print(run_on("auto", 1000, lambda device: device.name), "cupy" in sys.modules, "numba.cuda" in sys.modules)
"""
    assert run_python("-c", program).split() == ["cpu", "False", "False"]
