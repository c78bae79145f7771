import json
import math
import pickle
from collections import Counter

import networkx
import numpy as np
import pytest
from scipy.stats import chisquare

from coterie.errors import CoterieError
from coterie.privacy import ANONYMIZERS, plan_release
from coterie.privacy.certificate import describe
from coterie.privacy.release import draw_release
from tests.graphs import from_networkx

CLUB = from_networkx(networkx.karate_club_graph())


def test_the_default_is_blocks_unless_there_is_a_budget():
    plan = plan_release(None, k=None, epsilon=None)
    assert (plan.method, plan.options["k"], plan.epsilon, plan.min_nodes) == ("blocks", 10, None, 10)
    assert plan_release(None, epsilon=2).method == "private-blocks"


def test_a_plan_is_plain_data():
    plan = plan_release("fkda", k=np.int64(3))
    assert json.loads(json.dumps(plan.options))["k"] == 3
    assert pickle.loads(pickle.dumps(plan)) == plan


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("blox", {}, "Choose from blocks"),
        ("fkda", {"tolerance": 0.1}, "--tolerance does not apply to fkda"),
        ("fkda", {"wiring": "up"}, "one of descending"),
        ("blocks", {"epsilon": 1}, "not differentially private"),
        ("top-m", {}, "Give it a budget"),
        ("top-m", {"epsilon": 1e-9}, "pure noise"),
        *(("blocks", {"k": k}, "whole number of at least 2") for k in (1, 0, 2.5, True, "3", 10**400)),
        *(("obfuscate", {"tolerance": value}, "from 0 to") for value in (-0.1, 1, math.nan)),
        *((None, {"epsilon": value}, "finite number above 0") for value in (0, -1, math.inf, math.nan, "1")),
    ],
)
def test_bad_options_are_refused(method, options, message):
    with pytest.raises(CoterieError, match=message):
        plan_release(method, **options)


def test_options_of_one_name_can_share_a_flag():
    kinds = {
        (name, option.kind, option.choices)
        for entry in ANONYMIZERS.values()
        for name, option in entry.options.items()
    }
    assert len(kinds) == len({name for name, *_ in kinds})


@pytest.mark.parametrize("method", ["blocks", "fkda", "obfuscate"])
def test_k_above_the_number_of_nodes(method):
    with pytest.raises(CoterieError, match="k is 35, but there are only 34 nodes"):
        draw_release(CLUB, plan_release(method, k=35))


def test_only_a_seed_repeats_a_release():
    plan = plan_release("fkda", k=3)
    first, second = (pickle.loads(pickle.dumps(draw_release(CLUB, plan, 7))) for _ in range(2))
    assert first.mapping == second.mapping
    assert np.array_equal(first.output.indices, second.output.indices)
    assert draw_release(CLUB, plan).mapping != draw_release(CLUB, plan).mapping


def test_the_first_account_crawled_is_not_favoured():
    """On a cycle all nodes are alike, so only the order of the input could tell them apart."""
    cycle, plan = from_networkx(networkx.cycle_graph(6)), plan_release("blocks", k=2, grouping="random")
    releases = [draw_release(cycle, plan, seed) for seed in range(300)]
    ids = Counter(release.mapping[0] for release in releases)
    blocks = Counter(release.blocks[release.positions[0]] for release in releases)
    assert (len(ids), len(blocks)) == (6, 2)
    assert min(chisquare(list(counts.values())).pvalue for counts in (ids, blocks)) > 0.001
    assert all(release.blocks[0] == 0 for release in releases)


def test_a_seeded_private_release_says_that_it_is_not():
    plan = plan_release("top-m", epsilon=1)
    seeded, unseeded = describe(draw_release(CLUB, plan, 1)), describe(draw_release(CLUB, plan))
    assert seeded["guarantee"].startswith("NOT private") and not seeded["differentially_private"]
    assert "NOT" not in unseeded["guarantee"] and unseeded["differentially_private"]
