import sys
from types import SimpleNamespace

import numpy as np
import pytest

from coterie import growing
from coterie.growing import grow_in_place, grown


@pytest.mark.parametrize("size", [10, 400_000])
@pytest.mark.parametrize("viewed", [False, True])
def test_growing_keeps_the_items_and_any_view_of_them(size, viewed):
    owner = SimpleNamespace(items=grown(np.arange(size), size))
    view = owner.items[:5] if viewed else np.arange(5)
    grow_in_place(owner, "items", 5 * size)
    assert np.array_equal(owner.items[: 5 * size], np.pad(np.arange(size), (0, 4 * size)))
    assert view.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux moves memory without copying it")
def test_a_large_array_is_not_copied(monkeypatch):
    owner = SimpleNamespace(items=grown(np.arange(400_000), 400_000))
    monkeypatch.delattr(growing, "grown")
    grow_in_place(owner, "items", 5_000_000)
    assert len(owner.items) >= 5_000_000
