import gzip
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coterie import CoterieError, files
from coterie.files import limits
from coterie.files.ratings import read_ratings

LONG_ID = "x" * (limits.MAX_ID_LENGTH + 1)
ENTITY = '<!DOCTYPE graphml [<!ENTITY name {}>]><graphml><graph><node id="&name;"/></graph></graphml>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: f"a,b\nb,{LONG_ID}\n", "line 2: the id .* limit of 4,096"),
        (lambda: f'<gexf><node id="{LONG_ID}"/></gexf>', "limit of 4,096"),
        (lambda: "1 2\n" + "3" * (limits.MAX_LINE_LENGTH + 1), "line 2: it is longer than the limit"),
        (lambda: "<graphml>" + "x" * (2 * limits.MAX_LINE_LENGTH), "longer than the limit"),
        (lambda: "<graphml>" + "<graph>" * 101, "nests deeper"),
        (lambda: "graph [" + " a [" * 101, "nests deeper"),
        (lambda: gzip.compress(b"1 2\n" * 250_000) * 1000, "unpacks to more"),
        (lambda: "*Vertices 9000000000\n", "line 1: it declares"),
        (
            lambda: "%%MatrixMarket matrix coordinate real general\n900000000 900000000 0\n",
            "line 2: it declares",
        ),
        (lambda: "%%MatrixMarket matrix coordinate real general\n9 9 9000000000\n", "too short"),
        (lambda: ENTITY.format('"ann"'), "never expanded"),
        (lambda: ENTITY.format('SYSTEM "names.txt"'), "never expanded"),
    ],
)
def test_refused_past_the_limits(saved, content, message):
    with pytest.raises(CoterieError, match=message):
        files.read_graph(saved(content(), "unnamed"))


def test_the_longest_id_is_read(saved):
    assert LONG_ID[1:] in files.read_graph(saved(f"source,target\na,{LONG_ID[1:]}\n")).ids


def small_workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["a", "b", 1])
    book.save(file)
    return file.getvalue()


SAMPLES = [
    b'Title\nsource,target,weight\n"a b",c,1.5\n# note\nc,d,2\n',
    b"% sym posweighted\n1 2 3\n2 3 4\n",
    b"user;item;rating\na;b;1,5\n",
    b'<graphml><key id="w" attr.name="weight"><default>2</default></key><graph><node id="a"><data key="community">'
    b'1</data></node><edge source="a" target="b"><data key="w">1</data></edge></graph></graphml>',
    b'<gexf><graph><node id="a"><attvalue for="0" value="1"/></node>'
    b'<edge source="a" target="b" weight="2"/></graph></gexf>',
    b'graph [ node [ id 1 label "a" ] node [ id 2 label "b" ] edge [ source 1 target 2 weight 2 ] ]',
    b'*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2 3\n*Edgeslist\n1 2\n*Matrix\n0 1\n1 0\n',
    b"%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 0.5\n",
    "a\tb\nb\tc\n".encode("utf-16"),
    gzip.compress(b"1 2\n2 3\n", mtime=0),
    small_workbook(),
    b",a,b,c\na,0,1,2\nb,1,0,0\nc,2,0,0\n",
    b"0 1 1\n1 0 0\n1 0 0\n",
    b"id,pal1,pal2\n1,2,3\n2,1,\n3,1,2\n",
    b"a,b|c\nb,a|c\nc,NA\n",
    b"dl n=2 nm=1\nlabels:\na,b\ndata:\n0 1\n1 0\n",
    b"dl nr=2 nc=2 format=el2\nlabels embedded\ndata:\na x 2\nb y\n",
    b'{"nodes": [{"id": 1}, {"id": "b"}], "links": [{"source": 0, "target": 1, "weight": 2}]}',
    b"nodedef>name\na\nedgedef>node1,node2,weight\na,b,2\n",
    b"1 a\n2 b\n#\n1 2\n",
]
damage = st.sampled_from([bytes([byte]) for byte in b'"\n\r ,;#<>[]*-09\0\xe9']) | st.binary(max_size=3)


@settings(max_examples=300)
@given(
    st.integers(0, len(SAMPLES) - 1),
    st.lists(st.tuples(st.integers(0, 5000), st.integers(0, 9), damage), max_size=3),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path_factory, sample, edits):
    content = SAMPLES[sample]
    for place, length, new in edits:
        place %= len(content) + 1
        content = content[:place] + new + content[place + length :]
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content)
    for read in (files.read_graph, files.read_partition, files.read_accounts, files.read_text, read_ratings):
        try:
            read(path)
        except CoterieError as error:
            assert str(path) in str(error)
