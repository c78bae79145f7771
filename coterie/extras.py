"""Imports of optional dependencies, with an error that names the extra to install."""

import importlib.util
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
        raise _missing(package) from error


def require_installed(package: str) -> None:
    """The same check without the import, for a package that another process will use."""
    if importlib.util.find_spec(package) is None:
        raise _missing(package)


def _missing(package: str) -> CoterieError:
    extra = EXTRAS[package]
    return CoterieError(
        f"This needs {package}, from the '{extra}' extra: pip install '.[{extra}]' in Coterie's folder."
    )
