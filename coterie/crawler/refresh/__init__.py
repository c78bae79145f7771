"""Bringing a crawl up to date. docs/refreshing.md has the rules."""
