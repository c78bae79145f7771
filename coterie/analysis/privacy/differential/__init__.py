"""Differentially private methods. The tables import without NumPy."""

from coterie.analysis.privacy.method import Method

PRIVATE_DETECTORS: dict[str, Method] = {}
PRIVATE_GRAPHS: dict[str, Method] = {}
