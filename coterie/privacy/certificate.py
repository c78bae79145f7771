"""The certificate: what a release is, whom it stops, and what it leaves open."""

from typing import Any

from coterie.graph import Graph
from coterie.privacy.checks import ReleaseFiles
from coterie.privacy.release import Release
from coterie.version import __version__

FORMAT_VERSION = 1

_CONDITIONS = {
    "crawl": "It holds only between networks in which the crawl would have chosen these same members. The crawl "
    "chose them by their true ties, without noise, so one tie can change who is here, and how many.",
    "graph": "It holds only if the list of members is public. They are the nodes of the owner's graph, and a list "
    "of ties names only those who have one.",
    "equilibrium": "It holds only at equilibrium, and no finite run shows that "
    "the method's Markov chain reached it.",
}
_MEMBERSHIP = (
    "Who is included. If the members were chosen by their ties, as a sealed community's are, that choice "
    "says something about the ties. The guarantee is conditional on the member list."
)
_PUBLIC_MEMBERSHIP = (
    "Who is included. The owner gave the list of members as a public one, made without the ties."
)
_INTERSECTION = (
    "Other releases of the same people. Two releases can be compared, and say more than either. Epsilons add up, "
    "and a release that is not differentially private ends the guarantee of those that are."
)
_JOINING = "Anything joined to the nodes later, such as each person's country. It can single people out."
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
    holds, conditions = None, {}
    if release.seeded and plan.epsilon is not None:
        holds, attacker = "void", "None."
        guarantee = (
            "NOT private. The noise came from a fixed seed, and whoever knows or guesses it can remove the "
            "noise. Use this output for tests only."
        )
    elif release.seeded:
        attacker += " Does not know, and cannot guess, the seed of this run."
    elif plan.epsilon is not None:
        conditions = _conditions(release)
        holds = "conditional" if conditions else "outright"
        lead = "This guarantee is conditional." if conditions else "This guarantee holds outright."
        guarantee = " ".join([lead, guarantee, *conditions.values()])
    # A graph's nodes are taken as given, as the definition takes them. A crawl or a chain is Coterie's own doing.
    private = (
        holds in ("outright", "conditional") and release.membership != "crawl" and not claim.needs_equilibrium
    )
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
        "differentially_private": private,
        "members": release.membership,
        "holds": holds,
        "conditions": conditions,
        "attacker": attacker,
        "guarantee": guarantee,
        "saw": list(claim.saw),
        "facts": dict(claim.facts),
        "not_protected": [
            *([_SEEDED] if release.seeded else []),
            *claim.not_protected,
            _PUBLIC_MEMBERSHIP if release.membership == "public" else _MEMBERSHIP,
            _JOINING,
            _INTERSECTION,
            _PUBLIC_SOURCE,
            _CIRCUMSTANCES,
        ],
    }


def as_files(release: Release) -> ReleaseFiles:
    """The release as its recipient would see it."""
    return ReleaseFiles(describe(release), release.output, release.blocks)


def _conditions(release: Release) -> dict[str, str]:
    members = {} if release.membership == "public" else {"members": _CONDITIONS[release.membership]}
    return members | ({"equilibrium": _CONDITIONS["equilibrium"]} if release.claim.needs_equilibrium else {})
