"""A network as dense as Bluesky, generated as it is asked for, so that it takes no memory.

Each of 16 million accounts has about 100 ties in its community of 1,000, and 100 to anyone. Ids are as long and as
random as DIDs, and every account has a handle.
"""

import asyncio
import sys
import time
from itertools import repeat

import numpy as np

import coterie
from coterie import Account, Page, Source

ACCOUNTS = 16_000_057  # a prime, so that every multiplier shuffles the accounts
COMMUNITY, INSIDE, OUTSIDE = 1_000, 100, 100
PACE = 0.1  # seconds

_LETTERS = np.frombuffer(b"abcdefghijklmnopqrstuvwxyz234567", np.uint8)
_SHIFTS = np.arange(0, 60, 5)
_ID, _HANDLE = b"did:plc:" + b"a" * 24 + b" ", b"a" * 10 + b".bsky.social "


class DenseNetwork:
    def __init__(self, seed: int = 0) -> None:
        rng = np.random.default_rng(seed)
        # A tie to anyone is a step of one of these shuffles, or of its inverse, so that both ends list it.
        times, plus = rng.integers(2, ACCOUNTS, (2, OUTSIDE // 2))
        undo = np.array([pow(int(factor), -1, ACCOUNTS) for factor in times])
        self._times, self._plus = np.append(times, undo), np.append(plus, -plus * undo % ACCOUNTS)
        inside = np.triu(rng.random((COMMUNITY, COMMUNITY)) < INSIDE / (COMMUNITY - 1), 1)
        self._inside = [np.flatnonzero(row) for row in inside | inside.T]

    def friends(self, number: int) -> np.ndarray:
        place = number % COMMUNITY
        both = np.append(number - place + self._inside[place], (number * self._times + self._plus) % ACCOUNTS)
        return both[(both != number) & (both < ACCOUNTS)]


def names(numbers: np.ndarray) -> tuple[list[str], list[str]]:
    """Ids and handles. The first five letters of an id spell the number, and the rest is noise."""
    noise = numbers * 0x2545F4914F6CDD1D
    noise = (noise ^ noise >> 29) * 0x5851F42D4C957F2D
    letters = _LETTERS[np.column_stack([noise << 25 | numbers, noise >> 4])[:, :, None] >> _SHIFTS & 31]
    ids, handles = (np.tile(np.frombuffer(shape, np.uint8), (len(numbers), 1)) for shape in (_ID, _HANDLE))
    ids[:, 8:32], handles[:, :10] = letters.reshape(-1, 24), letters[:, 0, 9::-1]
    return ids.tobytes().decode().split(), handles.tobytes().decode().split()


def number_of(id_: str) -> int:
    return sum(
        _LETTERS.tobytes().index(letter) << 5 * place for place, letter in enumerate(id_[8:13].encode())
    )


class DenseSource(Source):
    name = "dense"

    def __init__(self) -> None:
        self._network = DenseNetwork()

    async def resolve(self, typed: str) -> Account:
        (id_,), (handle,) = names(np.array([int(typed)]))
        return Account(id_, INSIDE + OUTSIDE, handle)

    async def friends(self, account: Account, cursor: str | None) -> Page:
        ids, handles = names(self._network.friends(number_of(account.id)))
        return Page(list(map(tuple.__new__, repeat(Account), zip(ids, repeat(INSIDE + OUTSIDE), handles))))


class PacedSource(DenseSource):
    """Answers at about a real service's pace, and prints the time of each answer."""

    async def friends(self, account: Account, cursor: str | None) -> Page:
        await asyncio.sleep(PACE)
        print(time.time(), flush=True)
        return await super().friends(account, cursor)


if (
    __name__ == "__main__"
):  # DATABASE BUDGET, or DATABASE HOST:PORT to go on at a service's pace until stopped
    db, how = sys.argv[1:]
    if how.isdigit():
        coterie.run(DenseSource(), db=db, start="1", budget=int(how), release="none")
    else:
        coterie.run(PacedSource(), db=db, listen=how, concurrency=1)
