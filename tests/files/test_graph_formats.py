import datetime
import re

import networkx
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from coterie import CoterieError, read_graph
from tests.files.reading import edges, edges_of, workbook
from tests.graphs import public_graph, shared_path

GRAPHML = '<graphml><graph><node id="Zoë"/><node id="b"/><edge source="Zoë" target="b"/></graph></graphml>'
PEERS = {
    "graphml": networkx.write_graphml,
    "gexf": networkx.write_gexf,
    "gml": networkx.write_gml,
    "net": networkx.write_pajek,
}


def test_files_of_real_tools_give_their_stated_counts():
    folder = shared_path("formats")
    stated = {}
    for names, *counts in re.findall(
        r"^\| (`.*?) \| (.*?) \| (.*?) \|", (folder / "README.md").read_text(), re.M
    ):
        for name, *pair in zip(names.split(", "), *(count.split(", ") for count in counts), strict=True):
            stated[name.strip("`")] = [int(count.replace(",", "")) for count in pair]
    graphs = {path.name: read_graph(path) for path in folder.iterdir() if path.name != "README.md"}
    assert {name: [graph.node_count, graph.edge_count] for name, graph in graphs.items()} == stated


@pytest.mark.parametrize(("name", "values"), [("email-enron", None), ("krogan-core", "probability")])
def test_public_graphs_match_numpys_reading(name, values):
    expected = public_graph(name)
    assert edges_of(read_graph(shared_path(f"data/{name}.edges.gz"), edge_values=values)) == edges_of(
        expected
    )


@pytest.mark.parametrize("suffix", PEERS)
@given(
    st.lists(st.tuples(*[st.sampled_from(["007", "7", "NA", "a b", "Zoë", "x&y"])] * 2, st.integers(2, 9)))
)
def test_what_networkx_writes(tmp_path_factory, suffix, rows):
    original = networkx.Graph()
    original.add_node("lone")
    original.add_weighted_edges_from(row for row in rows if row[0] != row[1])
    path = tmp_path_factory.mktemp("peer") / "unnamed"
    PEERS[suffix](original, path)
    graph = read_graph(path)
    assert (set(graph.ids), edges_of(graph)) == (set(original), edges(*original.edges(data="weight")))


@pytest.mark.parametrize("dense", [False, True])
def test_what_scipy_writes(tmp_path, dense):
    original = networkx.karate_club_graph()
    matrix = networkx.to_scipy_sparse_array(original)
    scipy.io.mmwrite(tmp_path / "club.mtx", matrix.toarray() if dense else matrix)
    rows = ((str(a + 1), str(b + 1), weight) for a, b, weight in original.edges(data="weight"))
    assert edges_of(read_graph(tmp_path / "club.mtx")) == edges(*rows)


@pytest.mark.parametrize(
    "content",
    [
        f'\n<?xml version="1.0" encoding="ISO-8859-1"?>{GRAPHML}'.encode("latin-1"),
        f'<?xml version="1.0" encoding="UTF-16"?>{GRAPHML}'.encode("utf-16"),
        f'<?xml version="1.0" encoding="UTF-16"?>{GRAPHML}',
        '<!DOCTYPE graphml SYSTEM "graphml.dtd">' + GRAPHML,
        GRAPHML.replace("<", "<g:").replace("<g:/", "</g:"),
        GRAPHML.replace('"b"/><edge', '"b"><data key="k"><node id="art"/></data></node><edge'),
        '# note\ngraph [ node [ id 1 label "Zo&euml;" note "a\n] b" ] node [ id 2 label "b" ] '
        "edge [ source 1 target 2 ] ]",
        '*Vertices 2\r1 "Zoë"\r2 b 0.1 0.2\r*Matrix\r0 1\r1 0.0\r',
    ],
)
def test_the_same_graph_in_other_spellings(saved, content):
    graph = read_graph(saved(content, "unnamed"))
    assert (graph.ids, edges_of(graph)) == (["Zoë", "b"], edges(("Zoë", "b")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPHML.replace('<node id="b"/>', '\n<node id="a&b"/>'), "line 2: it is not well-formed"),
        (GRAPHML.replace('<node id="b"/>', '\n<node id="Zoë"/>'), "line 2: two nodes"),
        (GRAPHML.replace(' target="b"', ""), "line 1: an edge lacks"),
        (GRAPHML.replace("</graph>", "</graph>\n<graph/>"), "line 2: a second graph"),
        (GRAPHML[:-12], "not well-formed"),
        ("graph [\nnode [ id 1 ]", "line 2: it ends"),
        ('graph [\nnode [ id 1 label "a" ]\nedge [ source 1 target 2 ] ]', "line 3: no node has the id '2'"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: there is no vertex 3"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 2\n", "line 2: a 2 by 3"),
        ("%%MatrixMarket matrix coordinate pattern general\n% note\n2 2 1\n1 5\n", "Line 4"),
    ],
)
def test_broken_files_are_refused_with_line_and_cause(saved, text, message):
    with pytest.raises(CoterieError, match=message):
        read_graph(saved(text, "unnamed"))


def test_table_options_do_not_apply(saved):
    with pytest.raises(CoterieError, match="--delimiter does not apply"):
        read_graph(saved(GRAPHML), delimiter=";")


def test_a_workbook(tmp_path):
    rows = [
        ["Ties in May"],
        [],
        [None, "Target", "Source", "Weight"],
        [None, "007", 7, 1.5],
        [None, " NA", 7.0, 2],
    ]
    path = workbook(tmp_path / "book.xlsx", notes=[["About", "this file"]], ties=rows)
    assert edges_of(read_graph(path)) == edges(("007", "7", 1.5), ("NA", "7", 2))


def test_sheets_that_could_each_be_meant(tmp_path):
    path = workbook(tmp_path / "book.xlsx", may=[[1, 2]], june=[[3, 4]])
    with pytest.raises(CoterieError, match=r"'may', 'june'.*--sheet"):
        read_graph(path)
    assert read_graph(path, sheet="June").ids == ["3", "4"]


@pytest.mark.parametrize("cell", [datetime.date(2024, 3, 1), 1234567890123456789, "#N/A"])
def test_ids_that_excel_has_changed_are_refused(tmp_path, cell):
    path = workbook(tmp_path / "book.xlsx", ties=[["source", "target"], ["a", cell]])
    with pytest.raises(CoterieError, match=r"line 2: .*Excel may have changed"):
        read_graph(path)


@pytest.mark.extras
def test_what_pandas_and_igraph_write(tmp_path):
    pandas, igraph = pytest.importorskip("pandas"), pytest.importorskip("igraph")
    table = pandas.DataFrame(
        {"dst": ["007", "7"], "src": [7, 8], "weight": [0.5, 2.0], "tags": [[1], []]}, index=[5, 9]
    )
    table.to_parquet(tmp_path / "parquet")
    peer = igraph.Graph.TupleList([("007", "7", 0.5), ("7", "8", 2)], weights=True)
    peer.write_graphml(str(tmp_path / "graphml")), peer.write_gml(str(tmp_path / "gml"))
    for path in tmp_path.iterdir():
        assert edges_of(read_graph(path)) == edges(("007", "7", 0.5), ("7", "8", 2))
