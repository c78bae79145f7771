"""Imports of optional dependencies, with an error that names the extra to install."""

import importlib
from typing import Any

from coterie.errors import CoterieError

EXTRAS = {
    "igraph": "classic",
    "distributed": "cluster",
    "cupy": "cuda",
    "pandas": "tables",
    "pyarrow": "tables",
}


def require(module: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise CoterieError(
            f"This needs {package}. Install the '{EXTRAS[package]}' extra: "
            f"pip install '.[{EXTRAS[package]}]' in Coterie's folder."
        ) from error
