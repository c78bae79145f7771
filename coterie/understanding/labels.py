"""What communities and circles are about, from the profiles of a crawl that keeps them."""

from __future__ import annotations

from collections import Counter

import numpy as np
from sqlite_utils import Database

from coterie.analysis.words import Text, count_users, distinctive_words, parse
from coterie.graph import Ints
from coterie.storage import communities

WORDS = 6
SAMPLE = 3_000  # profiles read of a group, and of the crawl, so that the cost does not grow with either
_MOST_KEPT = 10 * SAMPLE


class Labeller:
    """It parses each profile once, so one should serve many groups. It sees no later erasure: do not keep it."""

    def __init__(self, db: Database) -> None:
        self._texts: dict[int, Text | None] = {}
        self._sample = communities.profile_sample(db, SAMPLE)
        self._users = self._count(db, self._sample)

    def of_community(self, db: Database, community: int) -> list[str]:
        return self.of_accounts(db, communities.member_numbers(db, community)) if self._users else []

    def of_accounts(self, db: Database, accounts: Ints) -> list[str]:
        """The words that set `accounts` apart from the rest of the crawl, frontier included."""
        if not self._users:
            return []
        rest = self._users.copy()
        rest.subtract(self._count(db, np.intersect1d(self._sample, accounts)))
        return distinctive_words(self._parsed(db, _thinned(accounts)), rest, WORDS)

    def of_circles(self, db: Database, members: Ints, circles: Ints) -> dict[int, list[str]]:
        """Words that set a circle apart from the other members go first, or all would repeat the community's."""
        if not self._users:
            return {}
        sample, sampled_circles = _thinned(members), _thinned(circles)
        everyone, labels = self._count(db, sample), {}
        for circle in np.unique(circles[circles >= 0]).tolist():
            own = sample[sampled_circles == circle]
            others = everyone.copy()
            others.subtract(self._count(db, own))
            words = [*distinctive_words(self._parsed(db, own), others, WORDS), *self.of_accounts(db, own)]
            labels[circle] = list(dict.fromkeys(words))[:WORDS]
        return labels

    def _count(self, db: Database, accounts: Ints) -> Counter[str]:
        return count_users(self._parsed(db, accounts))

    def _parsed(self, db: Database, accounts: Ints) -> list[Text]:
        if len(self._texts) > _MOST_KEPT:
            self._texts.clear()
        if new := [account for account in accounts.tolist() if account not in self._texts]:
            found = communities.profile_texts(db, np.array(new))
            self._texts |= {account: parse(found[account]) if account in found else None for account in new}
        return [text for account in accounts.tolist() if (text := self._texts[account])]


def _thinned(values: Ints) -> Ints:
    return values[np.linspace(0, len(values) - 1, min(len(values), SAMPLE)).round().astype(np.int64)]
