import numpy as np

from coterie.crawler.sealing.nest import Nest
from coterie.crawler.sealing.searches import Searches
from coterie.known import KnownGraph, State


def test_a_start_that_a_wider_community_leaves_behind_is_searched_for_again():
    known = KnownGraph()
    known.add_accounts([1] * 100)
    known.add_ties(99, np.arange(99, dtype=np.int32))
    known.states[:100] = State.FETCHED
    nest = Nest(known, [])
    searches = Searches(known, nest, goal=50)
    for start in (0, 1, 2):
        searches.add(start)
    for level, members in enumerate([np.arange(10), np.delete(np.arange(60), 2)]):
        assert searches.take_turns().start == 0
        nest.add(level, level, members)
        searches.join(members)
    assert [searches.resolved(start) for start in (0, 1, 2)] == [True, True, False]
    assert searches.take_turns().start == 2
