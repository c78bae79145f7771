import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coterie.crawler.frontier import Frontier

ACCOUNTS = st.integers(0, 30)
STEPS = st.lists(st.one_of(ACCOUNTS, st.dictionaries(ACCOUNTS, st.integers(-3, 3), max_size=12)), max_size=40)


@given(STEPS)
def test_agrees_with_a_sorted_dict(steps):
    frontier, scores = Frontier(), {}
    frontier.reserve(31)
    for step in steps:
        if isinstance(step, dict):
            frontier.set_scores(np.array(list(step), np.int32), np.array(list(step.values()), float))
            scores |= step
        else:
            frontier.remove(step)
            scores.pop(step, None)
        expected = sorted(scores, key=lambda account: (-scores[account], account))
        assert list(frontier) == expected
        assert len(frontier) == len(expected)
        assert not expected or frontier.best() == expected[0]
