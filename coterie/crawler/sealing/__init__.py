"""Deciding when a set of fetched accounts is a whole community. See docs/sealing.md.

Imports without NumPy, so that `--help` can show the defaults.
"""

DEFAULT_MIN_SIZE = 5
DEFAULT_RESOLUTION = 1.0
SEARCH = 5_000  # accounts fetched for one start before the search for its first seal is given up
