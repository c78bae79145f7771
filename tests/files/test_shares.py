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


def test_a_late_share_names_the_true_line(saved):
    with pytest.raises(CoterieError, match="line 5001: it has 3 cells"):
        read_in_shares(saved("1 2\r\n" * 5000 + "3 4 5\r\n"))
