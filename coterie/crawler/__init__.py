"""Fetching: what to fetch next, from where, and how fast."""
