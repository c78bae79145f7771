import tomllib

import pytest

from coterie import CoterieError, read_graph, read_partition
from coterie.files import read_accounts, read_table, read_text
from coterie.files.ratings import read_ratings
from tests.graphs import public_graph, public_labels, shared_path


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "node,community\n007,0\n7,0\nNA,1\n7,1\nlone,\n"),
        (
            "a.csv",
            "Id;Label;Modularity Class\r\n007;x;red\r\n7;y;red\r\nNA;z;tan\r\n7;y;tan\r\n".encode("utf-16"),
        ),
        ("a.csv", "Sealed in May\ncommunity,sealed_at,node\n4,9,007\n4,9,7\n12,9,NA\n12,9,7\n"),
        ("a.csv", "node,faction\n007,red\n7,red\nNA,tan\n7,tan\n"),
        ("a.csv", '"node","community"\n"007",1\n"7",1\n"NA",2\n"7",2\n"lone",NA\n'),
        ("a.labels", "007 2\n7 2\nNA 10\n7 10\nlone -1\n"),
        ("a.top.cmty.txt", "# two\n007\t7\nNA\t7\n"),
    ],
)
def test_partitions(saved, name, content):
    partition = read_partition(saved(content, name))
    assert partition.communities() == [{"007", "7"}, {"NA", "7"}]
    assert partition.labels[partition.ids.index("7")] == 0


def test_a_partition_is_fitted_to_its_graph(saved, caplog):
    graph = read_graph(saved("a b\nb c\n"))
    assert read_partition(saved("node,community\nc,5\nx,6\na,7\n"), graph).labels.tolist() == [1, -1, 0]
    assert "Left out 1 node that the graph lacks, such as 'x'" in caplog.text
    with pytest.raises(CoterieError, match="none of its nodes"):
        read_partition(saved("1 0\n2 0\n"), graph)
    with pytest.raises(CoterieError, match="--format cmty"):
        read_partition(saved("a b c\nc d e\n"), graph)


def test_public_labels():
    partition = read_partition(shared_path("data/football.labels.gz"), public_graph("football"))
    assert (
        len(set(zip(partition.labels, public_labels("football"), strict=True)))
        == partition.community_count
        == 12
    )


@pytest.mark.parametrize(
    "content",
    [
        "user,item,rating\n1,007,4.5\n1,7,3\n2,7,1\n",
        "userId,movieId,rating,timestamp\n2,7,5,10\n1,007,4.5,11\n1,7,3,12\n2,7,1,13\n2,007,,14\n",
        "user_id:token\titem_id:token\trating:float\n1\t007\t4.5\n1\t7\t3\n2\t7\t1\n",
        "1::007::4.5::978300760\n1::7::3::978300760\n2::7::1::978300760\n",
        "Rating;Item;User\r4,5;007;1\r3;7;1\r1;7;2".encode("utf-8-sig"),
    ],
)
def test_ratings(saved, content):
    ratings = read_ratings(saved(content))
    rows = zip(ratings.users, ratings.items, ratings.values, strict=True)
    found = [(ratings.user_ids[user], ratings.item_ids[item], value) for user, item, value in rows]
    assert found == [("1", "7", 3), ("1", "007", 4.5), ("2", "7", 1)]


def test_a_rating_must_be_a_number(saved):
    with pytest.raises(CoterieError, match="line 3: the rating 'good'"):
        read_ratings(saved("user,item,rating\na,b,1\na,c,good\n"))


@pytest.mark.parametrize(
    "content",
    [
        "Ann Lee\n007\n12\n",
        "# seeds, from May\r\n\r\n Ann Lee \r\n007\r\n12\r\n007".encode("utf-16"),
        "account\nAnn Lee\n007\n12\n",
        "Why;Handle\nauthor;Ann Lee\nspy;007\n;12\n",
    ],
)
def test_start_lists(saved, content):
    assert read_accounts(saved(content, "starts.txt")) == ["Ann Lee", "007", "12"]


@pytest.mark.parametrize(
    ("text", "message"), [("ann,bob\n", "line 1: .*--columns"), ("account\n", "no account")]
)
def test_unclear_start_lists(saved, text, message):
    with pytest.raises(CoterieError, match=message):
        read_accounts(saved(text))


def test_mappings_are_read_by_column_name(saved):
    assert read_table(saved("Released;Node\n3;007\n"), ("node", "released")) == [("007", "3")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings(saved, encoding):
    assert tomllib.loads(read_text(saved('start = "Zoë"\rk = 5'.encode(encoding)))) == {
        "start": "Zoë",
        "k": 5,
    }
    assert read_text(saved("")) == ""
