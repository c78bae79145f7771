import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chi2_contingency

import coterie
from coterie.analysis import words
from coterie.analysis.words import count_users, distinctive_words, parse
from coterie.graph import BIO
from coterie.simulation.vocabularies import vocabulary, with_bios

REST = count_users(parse(f"coffee music person{number % 40}") for number in range(400))


def labels(graph, groups):
    texts = [parse(bio or "") for bio in graph.attributes[BIO]]
    everyone = count_users(texts)
    for group in range(groups.max() + 1):
        own = [texts[node] for node in np.flatnonzero(groups == group)]
        yield distinctive_words(own, everyone - count_users(own), 3)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("Birds, BIRDS and #Birding! 2024", {"birds", "#birding"}),
        ("see https://ann.example/x or ann@x.org, @bob.bsky.social, carol.dev", {"see"}),
        ("Cafe\u0301 \uff23\uff41\uff46é sci-fi", {"café", "sci-fi"}),
        ("हिन्दी कविता", {"हिन्दी", "कविता"}),
        ("Python数据です", {"python", "数据", "据で"}),
        ("\U0001f426 -- #", set()),
    ],
)
def test_terms_in_any_script(text, terms):
    assert parse(text).terms == terms


@pytest.mark.parametrize(
    ("word", "around"),
    [
        ("机器学习", ["我喜欢{}", "{}工程师", "研究{}和猫", "{}", "天天{}中"]),
        ("ラーメン", ["{}が好き", "毎日{}です", "{}", "東京の{}", "猫と{}"]),
        ("ดาราศาสตร์", ["ชอบ{}", "{}และแมว", "เรียน{}อยู่", "{}", "นัก{}"]),
    ],
)
def test_a_word_comes_out_whole_where_there_are_no_spaces(word, around):
    assert distinctive_words([parse(frame.format(word)) for frame in around], REST, 5) == [word]


def test_words_of_few_members_and_function_words_are_no_label():
    texts = ["xylophone " * 50] * 2 + ["die und der Vögel #vögel"] * 8
    assert distinctive_words([*map(parse, texts)], REST, 5) == ["#vögel"]
    assert distinctive_words([*map(parse, texts)], Counter(), 5) == []


def test_the_ratio_is_half_of_scipy_s_g_statistic():
    statistic = chi2_contingency([[12, 88], [30, 1970]], correction=False, lambda_="log-likelihood").statistic
    assert math.isclose(2 * words._log_likelihood_ratio(12, 100, 30, 2000), statistic)


def test_planted_vocabularies_are_named_and_none_are_invented():
    graph, truth = coterie.generate(nodes=3000, communities=60, vocabularies=True, seed=5)
    right = [bool(top) and {*top} <= {*vocabulary(at)} for at, top in enumerate(labels(graph, truth.labels))]
    assert np.mean(right) >= 0.95
    plain = with_bios(graph, np.full(3000, -1), np.random.default_rng(5))
    assert not any(labels(plain, truth.labels))


def test_no_two_vocabularies_share_a_word():
    assert len({word for community in range(200) for word in vocabulary(community)}) == 800
