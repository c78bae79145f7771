"""What an owner must know of a release before sharing it. Wherever a release is listed, so are its flags."""

from collections.abc import Iterable

NEARLY_ALL = 0.9  # of the ties

FLAGS = {
    "seeded": "is NOT private, since its noise came from --seed",
    "ties_disclosed": "gives away nearly all of its ties",
    "one_block": "is one block, and so says nearly nothing",
}


def worded(flags: Iterable[str]) -> dict[str, str]:
    """Each flag, with the words that follow "This release"."""
    return {flag: FLAGS.get(flag, flag) for flag in flags}
