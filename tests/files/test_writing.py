import csv
import gzip

import networkx
import numpy as np
import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from coterie import CoterieError, Graph, read_graph, read_partition, write_graph, write_partition
from coterie.files import read_table, write_table
from tests.files.reading import AWKWARD_IDS, any_ids, edges, edges_of

TABLES = [".csv", ".csv.gz", ".tsv", ".edges", ".xlsx", pytest.param(".parquet", marks=pytest.mark.extras)]
DRAWINGS = [".graphml", ".gexf", ".gexf.gz"]


def ring(ids, **values):
    nodes = np.arange(len(ids))
    return Graph.from_edges(nodes, np.roll(nodes, 1), ids, **values)


def write(graph, path, **options):
    if ".parquet" in path.name:
        pytest.importorskip("pyarrow")
    if path.suffixes[0] in DRAWINGS:
        options.setdefault("positions", np.zeros((graph.node_count, 2)))
    write_graph(graph, path, **options)


@pytest.mark.parametrize("suffix", TABLES + DRAWINGS)
@given(
    st.lists(any_ids, min_size=3, max_size=6, unique=True),
    st.sampled_from(["weights", "probabilities", None]),
)
@example(["source", "target", "007"], "weights")
@example(["*Vertices", "a,b", "c;d"], None)
@example(["1", "a,b", "c,d"], None)
def test_graphs_round_trip(tmp_path_factory, suffix, ids, kind):
    graph = ring(ids, **{kind: np.geomspace(1e-7, 0.125, len(ids))} if kind else {})
    path = tmp_path_factory.getbasetemp() / f"ring{suffix}"
    write(graph, path)
    back = read_graph(path)
    assert edges_of(back) == edges_of(graph)
    assert (back.weights is None, back.probabilities is None) == (kind != "weights", kind != "probabilities")


@pytest.mark.parametrize("suffix", TABLES + DRAWINGS)
def test_every_awkward_id_round_trips(tmp_path, suffix):
    graph, path = ring(AWKWARD_IDS), tmp_path / f"ring{suffix}"
    write(graph, path)
    assert edges_of(read_graph(path)) == edges_of(graph)
    groups = [set(AWKWARD_IDS[:20]), set(AWKWARD_IDS[15:-1])]
    write_partition(groups, path, graph=graph, positions=np.zeros((graph.node_count, 2)))
    assert read_partition(path).communities() == groups


@given(
    st.lists(st.tuples(any_ids), max_size=5) | st.lists(st.tuples(any_ids, any_ids), min_size=1, max_size=5)
)
def test_tables_round_trip(tmp_path_factory, rows):
    header = ("node", "released")[: len(rows[0]) if rows else 1]
    path = tmp_path_factory.getbasetemp() / "mapping.csv"
    write_table(path, header, iter(rows))
    assert read_table(path, header) == rows


def test_no_cell_is_a_formula_in_a_spreadsheet(tmp_path):
    write_table(tmp_path / "a.csv", ["id"], [["=1+1"], ["@ann"], ["+1"], ["-x"], [" =1"], [-1.5], ["a=b"]])
    with (tmp_path / "a.csv").open(newline="") as file:
        assert [cell for (cell,) in csv.reader(file)] == [
            "id",
            "'=1+1",
            "'@ann",
            "'+1",
            "'-x",
            "' =1",
            "-1.5",
            "a=b",
        ]


@pytest.fixture
def club():
    graph = networkx.relabel_nodes(networkx.karate_club_graph(), str)
    graph.add_node("=lone & <alone>")
    return graph, {node: int(data.get("club") == "Officer") for node, data in graph.nodes(data=True)}


def test_networkx_reads_them_back(tmp_path, club, caplog):
    graph, factions = club
    positions = np.arange(70.0).reshape(-1, 2)
    for name in ("a.graphml", "a.gexf"):
        write_graph(graph, tmp_path / name, partition=factions, positions=positions)
    write_graph(graph, tmp_path / "a.edges")
    assert "Left out 1 node without an edge" in caplog.text
    graphml, gexf = networkx.read_graphml(tmp_path / "a.graphml"), networkx.read_gexf(tmp_path / "a.gexf")
    for back in (graphml, gexf, networkx.read_weighted_edgelist(tmp_path / "a.edges")):
        assert edges(*back.edges(data="weight")) == edges(*graph.edges(data="weight"))
    assert dict(graphml.nodes(data="community")) == dict(gexf.nodes(data="community")) == factions
    assert gexf.nodes["1"]["viz"]["position"] == {"x": 2, "y": 3, "z": 0}
    assert (graphml.nodes["1"]["x"], graphml.nodes["1"]["y"]) == (2, 3)
    colours = {(factions[node], *looks["color"].values()) for node, looks in gexf.nodes(data="viz")}
    assert len(colours) == len({colour[1:] for colour in colours}) == 2


@pytest.mark.slow
def test_gexf_is_laid_out_by_default(tmp_path, club):
    graph, _ = club
    write_graph(graph, tmp_path / "a.gexf")
    looks = networkx.read_gexf(tmp_path / "a.gexf").nodes(data="viz")
    place = {node: complex(viz["position"]["x"], viz["position"]["y"]) for node, viz in looks}
    tied, untied = (
        np.mean([abs(place[a] - place[b]) for a, b in pairs])
        for pairs in (graph.edges, networkx.non_edges(graph))
    )
    assert 20 < tied < 0.7 * untied


@pytest.mark.extras
def test_igraph_and_pandas_read_them_back(tmp_path, club):
    igraph, pandas = pytest.importorskip("igraph"), pytest.importorskip("pandas")
    graph, factions = club
    expected = edges(*graph.edges(data="weight"))
    write_graph(graph, tmp_path / "a.graphml", partition=factions)
    back = igraph.Graph.Read_GraphML(str(tmp_path / "a.graphml"))
    assert dict(zip(back.vs["name"], back.vs["community"], strict=True)) == factions
    assert edges(*((*back.vs[edge.tuple]["name"], edge["weight"]) for edge in back.es)) == expected
    write_graph(graph, tmp_path / "a.parquet"), write_graph(graph, tmp_path / "a.csv")
    for table in (
        pandas.read_parquet(tmp_path / "a.parquet"),
        pandas.read_csv(tmp_path / "a.csv", dtype={0: str, 1: str}),
    ):
        assert edges(*networkx.from_pandas_edgelist(table, edge_attr=True).edges(data="weight")) == expected
        back = igraph.Graph.DataFrame(table, directed=False, use_vids=False)
        assert edges(*((*back.vs[edge.tuple]["name"], edge["weight"]) for edge in back.es)) == expected


def test_gzipped_output_is_repeatable(tmp_path):
    for name in ("a.csv.gz", "b.csv.gz"):
        write_table(tmp_path / name, ["x", "y"], [(1, None)])
    assert (tmp_path / "a.csv.gz").read_bytes() == (tmp_path / "b.csv.gz").read_bytes()
    assert gzip.decompress((tmp_path / "a.csv.gz").read_bytes()) == b"x,y\n1,\n"


@pytest.mark.parametrize(
    ("ids", "name", "options", "message"),
    [
        (["a", "b"], "a.png", {}, "End its name in"),
        ([7, "7"], "a.csv", {}, "text of two nodes"),
        (["a\x07", "b"], "a.graphml", {}, "control character"),
        (["a", "b"], "a.csv", {"partition": [{"a"}]}, "holds no communities"),
        (["a", "b"], "a.gexf", {"positions": np.zeros((3, 2))}, "2 rows"),
        (["a", "b"], "absent/a.csv", {}, "Create the folder"),
    ],
)
def test_what_cannot_be_written_leaves_nothing(tmp_path, ids, name, options, message):
    with pytest.raises(CoterieError, match=message):
        write_graph(ring(ids), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_workbook_holds_ids_as_text_and_numbers_as_numbers(tmp_path):
    ids = ["Søren", "007", "=1+1", "1234567890123456789", "1-2"]
    write_table(
        tmp_path / "a.xlsx", ["node", "size"], zip(ids, [1, 2.5, None, np.int64(4), np.nan], strict=True)
    )
    _, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx").active.rows
    assert [(node.value, node.data_type, node.number_format) for node, _ in rows] == [
        (id_, "s", "@") for id_ in ids
    ]
    assert [size.value for _, size in rows] == [1, 2.5, None, 4, None]


@pytest.mark.parametrize(
    ("name", "peer"), [("a.gexf", networkx.read_gexf), ("a.graphml", networkx.read_graphml)]
)
def test_labels_and_attributes_pass_through(tmp_path, name, peer):
    people = {
        "1": {"label": 'Ann "A" <Lee>', "Age": 31, "code": "007", "height": 1.5, "a & b": "x\ny"},
        "2": {"label": "Bo", "code": "7", "height": 2.0},
    }
    original = networkx.Graph([("1", "2")])
    original.add_nodes_from(people.items())
    write_graph(original, tmp_path / name, positions=np.zeros((2, 2)))
    for back in (peer(tmp_path / name), read_graph(tmp_path / name).to_networkx()):
        assert all(back.nodes[id_].items() >= values.items() for id_, values in people.items())
        assert "Age" not in back.nodes["2"]


def test_tables_name_the_nodes(tmp_path):
    graph = ring(["1", "2"]).with_attributes(
        {"age": [31, None], "label": ["Ann", None], "community": ["x", "y"]}
    )
    write_graph(graph, tmp_path / "edges.csv")
    assert (tmp_path / "edges.csv").read_text() == "source,target,source_label,target_label\n1,2,Ann,2\n"
    for name in ("a.csv", "a.xlsx"):
        write_partition([{"2"}, {"1"}], tmp_path / name, graph=graph)
    assert (tmp_path / "a.csv").read_text() == "node,community,label\n1,1,Ann\n2,0,2\n"
    assert list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values) == [
        ("node", "community", "label", "age", "input_community"),
        ("1", 1, "Ann", 31, "x"),
        ("2", 0, "2", None, "y"),
    ]
    assert graph.subgraph([1]).attributes == {"age": [None], "label": [None], "community": ["y"]}
