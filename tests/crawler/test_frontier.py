import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coterie.crawler.frontier import Frontier

ACCOUNTS = st.integers(0, 30) | st.integers(0, 5000)
SCORES = st.integers(-3, 3) | st.sampled_from([-math.inf, -0.0, 1e-300, math.inf])
STEPS = st.lists(st.none() | ACCOUNTS | st.dictionaries(ACCOUNTS, SCORES, max_size=12), max_size=40)


@given(STEPS)
def test_agrees_with_a_sorted_dict(steps):
    frontier, scores = Frontier(), {}
    for step in steps:
        if isinstance(step, dict):
            frontier.reserve(max(step, default=0) + 1)
            frontier.set_scores(np.array(list(step), np.int32), np.array(list(step.values()), float))
            scores |= step
        else:
            account = frontier.best() if step is None else step
            frontier.remove(account)
            scores.pop(account, None)
        expected = sorted(scores, key=lambda account: (-scores[account], account))
        assert frontier.first(1000) == expected
        assert len(frontier) == len(expected)
        assert not expected or frontier.best() == expected[0]
