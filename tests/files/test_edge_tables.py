import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coterie import CoterieError, read_graph
from coterie.files import opening
from tests.files.reading import edges, edges_of

CLEAN = "source,target,weight\nAnn Lee,Zoë,1.5\nZoë,007,2\n7,NA,1250.25\nNA,a#b,3\n"
WEIGHTED = edges(("Ann Lee", "Zoë", 1.5), ("Zoë", "007", 2), ("7", "NA", 1250.25), ("NA", "a#b", 3))
PATH = edges(("1", "2"), ("2", "10"), ("10", "3"))


def zipped(**members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        for name, content in members.items():
            writer.writestr(name, content)
    return archive.getvalue()


def by_row(change):
    return "".join(change(line.split(",")) + "\n" for line in CLEAN.splitlines())


SAVED_AS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("ë", "e\u0308", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n ,,\n"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace("1250.25", '"1,250.25"'),
    "european thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "excel hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "title": "Who knows whom\nExported,2024-05-01,by Ann\n\n" + CLEAN,
    "comments": "# made by hand, in May\n" + CLEAN + "# the end\n",
    "header case": CLEAN.replace("source,target,weight", "SOURCE, Target ,Weight (n)"),
    "header synonyms": CLEAN.replace("source,target", "From_Id,To_Id"),
    "header order": by_row(lambda cells: ",".join(reversed(cells))),
    "extra columns": by_row(lambda cells: ",".join(["x", *cells, "y", ""])),
    "quoted": by_row(lambda cells: ", ".join(f'"{cell}"' for cell in cells)),
    "quoted, with spaces": by_row(lambda cells: "  ".join(f'"{cell}"' for cell in cells)),
    "two files joined": CLEAN.replace("\n7,", "\n\ufeffsource,target,weight\n7,"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"ties.csv": CLEAN, "README.md": "", "__MACOSX/._ties.csv": ""}),
}


@pytest.mark.parametrize("chunk_bytes", [3, 1 << 18])
@pytest.mark.parametrize("way", SAVED_AS)
def test_files_as_people_save_them_give_the_clean_graph(saved, monkeypatch, way, chunk_bytes):
    monkeypatch.setattr(opening, "CHUNK_BYTES", chunk_bytes)
    graph = read_graph(saved(SAVED_AS[way]))
    assert edges_of(graph) == WEIGHTED
    assert graph.ids == ["7", "007", "Ann Lee", "NA", "Zoë", "a#b"]


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 10\n10 3\n",
        "# Nodes: 4\n# FromNodeId\tToNodeId\n1\t2\n2\t10\n10\t3\n",
        "#FromNodeId\tToNodeId\n1\t2\n2 10\n10\t3\n",
        "%sym unweighted\n  1   2 \n2 10 # a note\n10 3",
        "My small network\n1 2\n2 10\n10 3\n",
        "1 2 {}\n2 10 {'colour': 'red', 'age': 2}\n10 3 {'colour': \"it's\", 'age': 1}\n",
        "1,\t2\n2,\t10\n10,\t3\n",
        "x,y\n1,2\n2,10\n10,3\n",
        ",0,1\n0,1,2\n1,2,10\n2,10,3\n",
        '"from" "to"\n"1" 1 2\n"2" 2 10\n"3" 10 3\n',
        "numeric_id_1,numeric_id_2\n1,2\n2,10\n10,3\n",
        "1 2 2020-01-01\n2 10 2020-01-02\n10 3 2020-01-02\n",
    ],
)
def test_edge_lists_of_other_tools(saved, text):
    graph = read_graph(saved(text, "graph"))
    assert (edges_of(graph), graph.ids) == (PATH, ["1", "2", "3", "10"])


@pytest.mark.parametrize(
    "rows",
    [
        [("007", "7"), ("7", "07"), ("0", "00")],
        [("1", "99999999999999999999"), ("1", "999999999999999999"), ("-1", "+1")],
        [("NA", "null"), ("1", "2")],
        [("#metoo", "#resist"), ("#resist", "%41")],
        [("user1", "user2"), ("user2", "user3")],
        [("userA", "userB"), ("userC", "userD")],
        [("v1", "v5"), ("v2", "v3")],
        [("from", "to"), ("to", "the")],
        [("a", "source"), ("source", "target"), ("target", "b")],
        [("ann", "bob"), ("cy", "di"), ("1", "2")],
    ],
)
@pytest.mark.parametrize("delimiter", " ,")
def test_ids_are_opaque(saved, rows, delimiter):
    assert edges_of(read_graph(saved("".join(delimiter.join(row) + "\n" for row in rows)))) == edges(*rows)


@given(
    st.lists(st.tuples(*[st.sampled_from(["0", "1", "01", "12", "4000000000", "x"])] * 2), max_size=30),
    st.data(),
)
def test_fast_and_careful_splitting_agree(tmp_path_factory, rows, data):
    delimiter, end = data.draw(st.sampled_from(" ,;\t")), data.draw(st.sampled_from(["\n", "\r\n", " \n"]))
    path = tmp_path_factory.mktemp("table") / "graph"
    for quote in ("", '"'):
        lines = (
            delimiter.join(quote + id_ + quote for id_ in row) + end for row in [("source", "target"), *rows]
        )
        path.write_bytes("".join(lines).encode())
        graph = read_graph(path)
        assert edges_of(graph) == edges(*(row for row in rows if row[0] != row[1]))
        assert set(graph.ids) == {id_ for row in rows for id_ in row}


def test_what_was_merged_is_said_once(saved, caplog):
    read_graph(saved("1 2\n2 1\n1 2\n1 2\n3 3\n"))
    (message,) = caplog.messages
    assert message.endswith("Merged 1 edge listed in both directions, merged 2 repeats, dropped 1 self-loop.")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("1 2 0.5\n2 3 0.25\n", "third column has no name.*--edge-values"),
        ("Wer,Wen\nann,bob\nbob,cy\n", "Line 1 .* was read as an edge.*--header"),
        ("source,target\nAnn,bob\nann,cy\n", "'Ann' and 'ann' look alike"),
        ("Friends, 2024\nann,bob\nbob,cy\n", "Line 1 .* was read as an edge"),
        ("4 6\n0 1\n1 0\n1 2\n2 1\n0 2\n2 0\n", "numbers of nodes and edges"),
        ("Person,Knows\nann,bob\n", "Line 1 .* was taken for a header.*--no-header"),
        ("source,target\n1,1.23457E+17\n", "a spreadsheet has rounded"),
        ("1.0,2.0\n2.0,3.0\n", "Every id ends in .0"),
        ("source,target\nann,bob\n#x,bob\n", "Line 3 .* read as an id.*--comments"),
        ("source,target,weight\na,b,-1\nb,c,2\n", "not positive"),
    ],
)
def test_doubts_are_warnings(saved, caplog, text, warning):
    assert read_graph(saved(text)).weights is None
    assert any(re.search(warning, entry.message) for entry in caplog.records if entry.levelname == "WARNING")


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("a,b,c\nx,y,1\n", "line 1: no two.*--columns", {"columns": "a,c"}, [("x", "1")]),
        (
            "source,source,target\na,b,c\n",
            "line 1: two columns.*--columns",
            {"columns": [2, 3]},
            [("b", "c")],
        ),
        ("a likes b\nc likes d\n", "line 1: .*--columns", {"columns": "1,3"}, [("a", "b"), ("c", "d")]),
        (
            "3 6\n0 1\n1 0\n1 2\n2 1\n0 2\n2 0\n",
            "line 1: .*numbers of nodes.*--header",
            {"header": True},
            ["01", "12", "02"],
        ),
        ("1 2\n#2 3\n3 4\n", "line 2: .*--comments", {"comments": True}, [("1", "2"), ("3", "4")]),
        ("1 2\n#2 3\n", "line 2: .*--no-comments", {"comments": False}, [("1", "2"), ("#2", "3")]),
        ("a:b\nb:c\n", "line 1: .*--delimiter", {"delimiter": ":"}, [("a", "b"), ("b", "c")]),
        ('from,to,weight\na,b,"1,250"\n', "line 2: .*--decimal", {"decimal": "point"}, [("a", "b", 1250)]),
        ("from;to;weight\na;b;1.250\n", "line 2: .*--decimal", {"decimal": "comma"}, [("a", "b", 1250)]),
        ("from,to,weight\na,b,heavy\n", "line 2: .*--edge-values", {"edge_values": "ignore"}, [("a", "b")]),
        ("from,to,prob\na,b,2\n", "line 2: .*0 to 1", {"edge_values": "weight"}, [("a", "b", 2)]),
        (
            "from,to\nЯн,b\n".encode("cp1251"),
            "line 2: .*'Ян' in cp1251",
            {"encoding": "cp1251"},
            [("Ян", "b")],
        ),
        (zipped(x="1 2", y="3 4"), "'x', 'y'.*--sheet", {"sheet": "y"}, [("3", "4")]),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(saved, content, message, options, expected):
    with pytest.raises(CoterieError, match=message):
        read_graph(saved(content))
    assert edges_of(read_graph(saved(content), **options)) == edges(*expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# nothing\n", "no rows"),
        ("source,target\r\na,b\r\nLee, Ann,b\r\n", "line 3: it has 3 cells"),
        ('source,target\n"a\nb",c\nc,"d\ne,f\n', "line 4: a quote opens"),
        ('source,target\n"Al" Lee,b\n', "line 2: text follows a closing quote"),
        ("0,1,0,1,1\n1,0,1,0,0\n", "line 1: .*matrix"),
        ("a,Zoë\n".encode() + "b,Zoë\n".encode("cp1252"), "line 2: the byte 0xeb"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        ("<!DOCTYPE html><html>404</html>", "web page"),
        ('{"name": "Ann"}', "JSON"),
    ],
)
def test_broken_files_are_refused_with_line_and_cause(saved, content, message):
    with pytest.raises(CoterieError, match=f"graph.csv.*{message}"):
        read_graph(saved(content))


def test_a_third_column_is_what_the_option_says(saved):
    path = saved("a b 0,5\nb c 1\n")
    assert read_graph(path, edge_values="probability").probabilities.tolist() == [0.5, 0.5, 1, 1]
    assert read_graph(path, edge_values="weight").weights.tolist() == [0.5, 0.5, 1, 1]
    path = saved("from,to,year,strength\na,b,2020,3\n")
    assert edges_of(read_graph(path, columns="from,to,strength", edge_values="weight")) == edges(
        ("a", "b", 3)
    )
    with pytest.raises(CoterieError, match="which column"):
        read_graph(path, edge_values="weight")


def test_the_two_sides_of_a_konect_file_stay_apart(saved):
    assert read_graph(saved("% bip unweighted\n1 1\n1 2\n")).ids == ["left:1", "right:1", "right:2"]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        (
            "cp1251",
            "Анна Борис Виктор Галина Дмитрий Елена Зинаида Ирина Кирилл Людмила Михаил Наталья Олег Полина",
        ),
        ("cp1252", "José François Jürgen Søren Muñoz Ångström Zoë O\u2019Neil"),
    ],
)
def test_a_plain_code_page_is_found_and_named(saved, caplog, page, names):
    names = [name + ending for name in names.split() for ending in ("", names[1:3], names[2:4])]
    path = saved(("source,target\n" + "".join(f"hub,{name}\n" for name in names)).encode(page))
    assert set(read_graph(path).ids) == {"hub", *names}
    assert f"read as {page}" in caplog.text


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(zipped(ties=CLEAN))))
    assert edges_of(read_graph("-")) == WEIGHTED


def test_a_release_keeps_its_lone_nodes(saved, tmp_path):
    saved("node,block\n0,0\n1,0\n2,1\n", "nodes.csv")
    saved("source,target,probability\n0,1,0.5\n", "edges.csv")
    graph = read_graph(tmp_path)
    assert (graph.ids, edges_of(graph)) == (["0", "1", "2"], edges(("0", "1", 0.5)))


def test_a_folder_of_parts(saved, tmp_path):
    saved("1 2\n2 10\n", "part-0.txt"), saved("10 3\n2 1\n", "part-1.txt"), saved("", "_SUCCESS")
    assert edges_of(read_graph(tmp_path)) == PATH


@pytest.mark.parametrize(
    "options",
    [{"sheet": "a"}, {"format": "dot"}, {"encoding": "hex"}, {"delimiter": ""}, {"edge_values": "weight"}],
)
def test_unfit_options_are_errors(saved, options):
    with pytest.raises(CoterieError, match=next(iter(options)).replace("_", "-")):
        read_graph(saved("1 2\n"), **options)
