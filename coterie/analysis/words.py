"""The words and hashtags that set one group's profiles apart from the rest, in any script.

A term counts once for each profile that holds it. Groups are compared by Dunning's log-likelihood ratio, on each
side's share of all its terms, so that a group which only writes more gains nothing.
"""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import regex

FEWEST_USERS = 3  # fewer would describe a person, not a group
FALSE_ALARMS = 0.001  # roughly bounds the chance that a group with no subject gets any word
LEAST_LIFT = 2.0  # a large group's slight habits are significant, and say nothing
_AGREEING = 0.75  # the share of a fragment's users who must continue it in the same way

# These scripts put no space between words, so their terms are pairs of letters, which are joined up afterwards.
_UNSPACED = r"[[\p{scx=Han}\p{scx=Hira}\p{scx=Kana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]&&[\p{L}\p{M}]]"
_SPACED = rf"[[\p{{L}}\p{{M}}\p{{N}}_\u200c]--{_UNSPACED}]"
_TERM = regex.compile(
    # Addresses name people, and are dropped.
    rf"https?://\S+|[\w.+-]{{0,64}}@[\w.@-]+|(?:[a-z0-9-]{{1,63}}\.){{1,8}}[a-z]{{2,}}(?:/\S*)?"
    rf"|(#\w+|[[\p{{L}}\p{{N}}]--{_UNSPACED}]{_SPACED}*(?:['-]{_SPACED}+)*)|({_UNSPACED}+)",
    regex.V1,
)
_UNSPACED_TEXT = regex.compile(rf"{_UNSPACED}+", regex.V1)
_RUN_END = regex.compile(rf"{_UNSPACED}+\Z", regex.V1 | regex.REVERSE)
_LETTER = regex.compile(r"\X")
_KANA_GRAMMAR = regex.compile(r"\p{Hiragana}{1,2}")
# A group that writes another language than the rest would otherwise be "about" these.
_FUNCTION_WORDS = frozenset(
    """
    about all also am an and are as at be but by for from has have i'm in is it it's me my not of on or our that
    the this to was we who with you your al con de del el en es la las lo los mi para por que se soy un una
    ao com da das do dos em eu na no os sou um uma au aux ce dans des du et je le les pour sur une
    auf aus bei bin dem den der die ein eine für ich im ist mit und von zu che della di il per een het ik van voor
    для из на не от по что это في من على
    """.split()  # noqa: SIM905
)


class Text(NamedTuple):
    folded: str
    terms: frozenset[str]


def parse(text: str) -> Text:
    folded = unicodedata.normalize("NFKC", text).lower().replace("\u2019", "'")
    folded = folded.replace("\u0e4d\u0e32", "\u0e33")  # NFKC splits this Thai vowel, which nobody types so
    terms: set[str] = set()
    for word, run in _TERM.findall(folded):
        if run:
            pairs = map("".join, pairwise(_LETTER.findall(run)))
            terms.update(pair for pair in pairs if not _KANA_GRAMMAR.fullmatch(pair))
        elif len(word) > 1 and not word.isdigit():
            terms.add(word)
    return Text(folded, frozenset(terms - _FUNCTION_WORDS))


def count_users(texts: Iterable[Text]) -> Counter[str]:
    return Counter(chain.from_iterable(text.terms for text in texts))


def distinctive_words(texts: Sequence[Text], rest: Counter[str], most: int) -> list[str]:
    """The terms that `texts` use far more than chance allows, given `count_users` of the rest. Strongest first."""
    users = count_users(texts)
    here, there = users.total(), rest.total()
    if not here or not there:
        return []
    # The ratio bounds a term's chance, and each term of the group is one more try.
    least_evidence = math.log(len(users) / FALSE_ALARMS)
    evidence = {
        term: _log_likelihood_ratio(count, here, rest[term], there)
        for term, count in users.items()
        if count >= FEWEST_USERS and count / here >= LEAST_LIFT * rest[term] / there
    }
    words: list[str] = []
    for term in sorted(evidence, key=lambda term: (-evidence[term], term)):
        if evidence[term] < least_evidence or len(words) == most:
            break
        if not _UNSPACED_TEXT.fullmatch(term):
            if term.lstrip("#") not in (word.lstrip("#") for word in words):
                words.append(term)
        elif not any(term in word for word in words):
            whole = _whole_word(term, [text.folded for text in texts if term in text.terms])
            if not any(word in whole for word in words):
                words.append(whole)
    return words


def _log_likelihood_ratio(count: int, total: int, other_count: int, other_total: int) -> float:
    """How much better two rates explain the counts than one."""

    def fit(hits: int, tries: int) -> float:
        return sum(part * math.log(part / tries) for part in (hits, tries - hits) if part)

    return fit(count, total) + fit(other_count, other_total) - fit(count + other_count, total + other_total)


def _whole_word(fragment: str, texts: list[str]) -> str:
    """Lengthen a pair of letters at either end, for as long as most of its users agree on the next letter."""
    needed = max(FEWEST_USERS, _AGREEING * len(texts))
    sides = [text.partition(fragment) for text in texts]
    before = _shared_start([_letters(_RUN_END.search(side[0]))[::-1] for side in sides], needed)
    after = _shared_start([_letters(_UNSPACED_TEXT.match(side[2])) for side in sides], needed)
    word = "".join([*reversed(before), fragment, *after])
    users = sum(word in text for text in texts)
    return word if users >= FEWEST_USERS else fragment


def _letters(run: regex.Match[str] | None) -> list[str]:
    return _LETTER.findall(run[0]) if run else []


def _shared_start(sequences: list[list[str]], needed: float) -> list[str]:
    """The longest start that `needed` of the sequences have."""
    shared: list[str] = []
    while True:
        at = len(shared)
        following = Counter(
            letters[at] for letters in sequences if len(letters) > at and letters[:at] == shared
        )
        if not following or following.most_common(1)[0][1] < needed:
            return shared
        shared.append(following.most_common(1)[0][0])
