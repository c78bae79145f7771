"""Nothing that a release of Coterie offered may go."""

import logging
from pathlib import Path

import pytest

from tests.surface.listing import declared, produced

RELEASED = set(Path(__file__).with_name("released.txt").read_text().splitlines())
DECLARED = {line for line in RELEASED if line.startswith(("python ", "command ", "route "))}


def test_every_name_argument_flag_and_route_remains():
    assert sorted(line for line in DECLARED - set(declared()) if " requires " not in line) == []


def test_no_released_call_needs_a_further_argument():
    demands = [line for line in set(declared()) - RELEASED if " requires " in line]
    assert [line for line in demands if line.partition(" requires ")[0] in RELEASED] == []


@pytest.mark.slow
def test_every_key_column_table_and_metric_remains(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("coterie"), "handlers", [])  # the commands set their own
    assert sorted(RELEASED - DECLARED - set(produced())) == []
