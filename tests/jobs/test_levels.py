"""Communities of every level are analysed, and the daemon puts nobody in a second release."""

import networkx as nx
import pytest

import coterie
from tests.crawls import Friends, named, rows
from tests.sealed import seal, unsealed_crawl

NETWORK = named(nx.random_partition_graph([12] * 6, 0.8, 0.02, seed=3))


def people(first, end):
    return [f"user-{node}-x" for node in range(first, end)]


@pytest.mark.parametrize("plan", [{"release": "fkda"}, {"release": "top-m", "epsilon": 1}])
def test_the_daemon_releases_each_account_once_whichever_level_comes_first(tmp_path, plan):
    db = unsealed_crawl(NETWORK, tmp_path / "crawl.db")
    around_a_circle = seal(db, people(0, 24), level=1)
    circle = seal(db, people(0, 12))
    untouched = seal(db, people(24, 60), level=1)
    region = seal(db, people(24, 72), level=2)
    coterie.run(Friends(NETWORK), db=db, **plan)
    late = seal(db, people(54, 72))
    status = coterie.run(Friends(NETWORK), db=db)

    assert rows(db, "SELECT community, state, reason NOT NULL FROM jobs") == [
        (around_a_circle, "analysed", False),
        (circle, "released", False),
        (untouched, "released", False),
        (region, "analysed", False),
        (late, "withheld", True),
    ]
    assert f"community {untouched}" in rows(db, "SELECT reason FROM jobs WHERE community = ?", late)[0][0]
    assert rows(db, "SELECT count(*), count(DISTINCT account) FROM ledger") == [(48, 48)]
    assert status["epsilon_spent"] == plan.get("epsilon", 0)
    ties = NETWORK.subgraph(people(24, 72)).number_of_edges()
    assert rows(db, "SELECT ties FROM analyses WHERE community = ?", region) == [(ties,)]
    assert rows(db, "SELECT count(*) FROM inner_members WHERE community = ?", region) == [(48,)]
