import networkx
import pytest

import coterie
from coterie import CoterieError
from tests.crawls import NO_ANALYSIS, Friends, assert_true_ties, named
from tests.storage.test_samples import unpacked

RING, OTHER = named(networkx.cycle_graph(12)), named(networkx.path_graph(12))


def test_another_file_is_refused_unless_it_has_only_moved(tmp_path):
    db, first, second = tmp_path / "crawl.db", tmp_path / "first.csv", tmp_path / "second.csv"
    coterie.write_graph(RING, first)
    coterie.run(first, db=db, start="user-0-x", budget=2, **NO_ANALYSIS)
    coterie.write_graph(OTHER, second)
    for command in (coterie.run, coterie.refresh):
        with pytest.raises(CoterieError, match=r"first\.csv.*--moved"):
            command(second, db=db)
    coterie.run(RING, db=db, budget=4)  # the same graph needs no flag
    coterie.run(first, db=db)
    coterie.write_graph(OTHER, first)
    with pytest.raises(CoterieError, match="has changed since"):
        coterie.run(first, db=db)
    assert coterie.refresh(db=db)["removed"] == 1
    coterie.write_graph(RING, second)
    coterie.refresh(second, db=db, moved=True)
    coterie.run(second, db=db)
    assert_true_ties(db, RING)


async def test_another_plain_server_is_refused_unless_it_has_only_moved(tmp_path):
    db = tmp_path / "crawl.db"
    async with coterie.simulate(RING) as first, coterie.simulate(RING) as second:
        with_password = first.url.replace("//", "//ann:hunter2@")
        await coterie.crawl(with_password, db=db, start="user-0-x", budget=2, **NO_ANALYSIS)
        await coterie.crawl(first.url + "/", db=db, budget=3)
        with pytest.raises(CoterieError, match="--moved"):
            await coterie.crawl(second.url, db=db)
        assert second.requests == 0 and b"hunter2" not in db.read_bytes()
        await coterie.crawl(second.url, db=db, budget=4, moved=True)
        await coterie.crawl(second.url, db=db)
    assert_true_ties(db, RING)


def test_a_source_of_your_own_must_be_given_again(tmp_path):
    coterie.run(Friends(RING), db=tmp_path / "crawl.db", start="user-0-x", **NO_ANALYSIS)
    with pytest.raises(CoterieError, match="Give the source"):
        coterie.refresh(db=tmp_path / "crawl.db")


@pytest.mark.slow
def test_a_released_database_migrates_and_refreshes(tmp_path):
    db = unpacked(1, tmp_path)
    coterie.export("edges", db=db, output=tmp_path / "before.csv")
    before = coterie.read_graph(tmp_path / "before.csv").to_networkx()
    network = coterie.read_graph(tmp_path / "network.csv").to_networkx()
    network.remove_edge(*(lost := next(iter(before.edges))))
    coterie.write_graph(network, tmp_path / "network.csv")
    found = coterie.refresh(tmp_path / "network.csv", db=db)
    assert (found["added"], found["removed"], found["communities"]) == (0, 1, [])
    before.remove_edge(*lost)
    assert_true_ties(db, before)
    assert coterie.refresh(db=db)["removed"] == 0
