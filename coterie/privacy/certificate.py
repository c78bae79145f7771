"""The certificate: what a release is, whom it stops, and what it leaves open."""

from typing import Any

from coterie.graph import Graph
from coterie.privacy.release import Release
from coterie.version import __version__

FORMAT_VERSION = 1

_MEMBERSHIP = (
    "Who is included. If the members were chosen by their ties, as a sealed community's are, that choice "
    "says something about the ties. The guarantee is conditional on the member list."
)
_INTERSECTION = "Other releases of the same people. Two releases can be compared, and say more than either."
_PUBLIC_SOURCE = "The source itself. If the network is public, an attacker can crawl it too."
_CIRCUMSTANCES = (
    "Anything outside these files. The folder's name, or when it was made or shared, can give away the "
    "order of a crawl."
)
_SEEDED = (
    "The random choices. They came from a fixed seed, and whoever knows or guesses it can repeat them, "
    "the assignment of ids included."
)


def describe(release: Release) -> dict[str, Any]:
    """The certificate, short of the files' digests and the checker's verdict."""
    plan, claim = release.plan, release.claim
    attacker, guarantee = claim.attacker, claim.guarantee
    if release.seeded and plan.epsilon is not None:
        attacker = "None."
        guarantee = (
            "NOT private. The noise came from a fixed seed, and whoever knows or guesses it can remove the "
            "noise. Use this output for tests only."
        )
    elif release.seeded:
        attacker += " Does not know, and cannot guess, the seed of this run."
    size = {"nodes": len(release.output.ids)}
    if isinstance(release.output, Graph):
        size["edges"] = release.output.edge_count
    return {
        "format_version": FORMAT_VERSION,
        "software": f"coterie {__version__}",
        "kind": "graph" if isinstance(release.output, Graph) else "partition",
        **size,
        "method": plan.method,
        "parameters": plan.options if plan.epsilon is None else {"epsilon": plan.epsilon, **plan.options},
        "randomness": "repeatable" if release.seeded else "operating system",
        "differentially_private": plan.epsilon is not None and not release.seeded,
        "attacker": attacker,
        "guarantee": guarantee,
        "facts": dict(claim.facts),
        "not_protected": [
            *([_SEEDED] if release.seeded else []),
            *claim.not_protected,
            _MEMBERSHIP,
            _INTERSECTION,
            _PUBLIC_SOURCE,
            _CIRCUMSTANCES,
        ],
    }
