"""The APIs that the simulated server can speak. A new one is a module here and a line in `DIALECTS`."""

DIALECTS = {
    "plain": "coterie.simulation.dialects.plain:Plain",
    "bluesky": "coterie.simulation.dialects.bluesky:Bluesky",
    "mastodon": "coterie.simulation.dialects.mastodon:Mastodon",
    "github": "coterie.simulation.dialects.github:GitHub",
}
