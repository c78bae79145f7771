import importlib
import logging
import sys

from coterie.jit import announcing_compilation


def test_compiling_is_announced_only_when_it_happens(tmp_path, monkeypatch, caplog):
    (tmp_path / "fresh_kernel.py").write_text(
        "from coterie.jit import kernel\n@kernel\ndef double(x): return 2 * x"
    )
    monkeypatch.syspath_prepend(tmp_path)
    caplog.set_level(logging.INFO, "coterie")
    for _ in ("compiled", "loaded from the cache"):
        with announcing_compilation():
            assert importlib.import_module("fresh_kernel").double(2) == 4
        del sys.modules["fresh_kernel"]
        assert caplog.text.count("Compiling kernels") == 1
