"""What a strategy sees of the accounts that it scores."""

from __future__ import annotations

from dataclasses import dataclass

from coterie.graph import Floats, Ints


@dataclass(slots=True)
class Candidates:
    """Arrays with one item for each waiting account."""

    accounts: Ints  # numbered in the order first seen
    references: Ints  # fetched accounts that list it
    degrees: Floats  # stated, corrected if the source errs, or estimated; never below 1 or below `references`
    focus_references: Ints  # references from the community being finished
    sealed_references: Ints  # references from sealed communities
    last_listed: Ints  # grows with the time at which a fetched account last listed it
