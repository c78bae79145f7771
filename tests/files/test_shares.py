import gzip
from collections import Counter

import pytest

from coterie import CoterieError
from coterie.files import opening, parquet, write_table
from coterie.files.options import Reading
from coterie.files.shares import plan_shares

ROWS = [(f"{row % 50}", f"é{row}" if row % 7 else f"two\nlines {row}") for row in range(3000)]
TEXT = "A title\nsource,target\n" + "".join(f'{a},"{b}"\n' if "\n" in b else f"{a},{b}\n" for a, b in ROWS)


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(opening, "CHUNK_BYTES", 1000)
    monkeypatch.setattr(parquet, "BLOCK_ROWS", 100)


def read_in_shares(path):
    parts = []
    for share in plan_shares(str(path), Reading(), 4)[0]:
        ids, sources, targets, _ = share.read()
        texts = ids.texts()
        parts.append(
            [(texts[source], texts[target]) for source, target in zip(sources, targets, strict=True)]
        )
    return parts


def assert_shared_evenly(path):
    parts = read_in_shares(path)
    assert Counter(row for part in parts for row in part) == Counter(ROWS)
    assert max(map(len, parts)) < len(ROWS) / 3


@pytest.mark.parametrize(
    "content",
    [TEXT, TEXT.rstrip(), gzip.compress(TEXT.encode()), *map(TEXT.encode, ("utf-8-sig", "utf-16", "cp1252"))],
    ids=range(6),
)
def test_each_row_is_in_one_share(saved, content):
    assert_shared_evenly(saved(content))


@pytest.mark.extras
def test_parquet_is_shared(tmp_path):
    pytest.importorskip("pyarrow")
    write_table(tmp_path / "a.parquet", ("source", "target"), ROWS)
    assert_shared_evenly(tmp_path / "a.parquet")


@pytest.mark.parametrize(
    "text", [",a,b\na,0,1\nb,1,0\n", "from,to,tie\n1,2,0\n1,3,1\n", "user,club\n1,1\n1,2\n"]
)
def test_what_only_the_whole_tells_is_not_shared(saved, text):
    assert plan_shares(str(saved(text)), Reading(), 4) is None


def test_a_share_leaves_out_what_is_no_tie(saved):
    parts = read_in_shares(saved("from,to,weight\n" + "a,b,1\n" * 1000 + "b,c,0\nd,,1\n"))
    assert {row for part in parts for row in part} == {("a", "b")}


def test_a_late_share_names_the_true_line(saved):
    with pytest.raises(CoterieError, match="line 5001: it has 3 cells"):
        read_in_shares(saved("1 2\r\n" * 5000 + "3 4 5\r\n"))
