"""Defaults that the command line shows, kept where it can read them without importing NumPy."""

MAX_EPSILON = 10.0
