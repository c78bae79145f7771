import random
import re
import shlex
import zipfile

import networkx as nx
import pytest
from click.testing import CliRunner

from coterie import CoterieError, detect, read_graph, read_partition
from coterie.cli import main
from coterie.files.layouts.nodes import read_node_table
from tests.files.layouts import WRITERS, random_graph
from tests.files.reading import edges, edges_of, workbook


def described(graph):
    """As "a-b a-c:2 d": its edges, their weights, and its lone nodes."""
    ties = [
        "-".join(sorted(ends)) + (f":{value:g}" if value else "") for ends, value in edges_of(graph).items()
    ]
    return " ".join(
        sorted(ties) + [id_ for id_, degree in zip(graph.ids, graph.degrees, strict=True) if not degree]
    )


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize("write", WRITERS)
def test_a_random_graph_comes_back_the_same_or_is_refused_with_the_option_that_reads_it(saved, write):
    refused = 0
    for seed in range(40):
        rng = random.Random(seed)
        text, expected, options = write(rng, random_graph(rng))
        try:
            graph = read_graph(saved(text, "unnamed"))
        except CoterieError as error:
            assert f"--{next(iter(options))}" in str(error), text
            graph, refused = read_graph(saved(text, "unnamed"), **options), refused + 1
        assert (set(graph.ids), edges_of(graph)) == (set(expected), edges(*expected.edges(data="weight"))), (
            text
        )
    assert refused <= 4


RIGHT = {
    "zeros": ("i,j,knows / a,a,0 / a,b,1 / a,c,0 / b,c,FALSE / c,d,true", "a-b c-d"),
    "zero weights": ("from,to,weight / a,b,2 / b,c,0", "a-b:2 c"),
    "all pairs, unnamed": ("1 2 1 / 1 3 0 / 1 4 0 / 2 3 0 / 2 4 1 / 3 4 0", "1-2 2-4 3"),
    "all pairs of two classes": (
        "ego,alter,q1 / a,b,1 / a,c,0 / b,c,0 / d,e,0 / d,f,1 / e,f,1", "a-b d-f e-f c",
    ),
    "a trait of ties is no flag": ("from,to,is_reply / a,b,0 / b,c,1", "a-b b-c"),
    "matrix from R": ('"","V1","V2","V3" / "1",0,1,0 / "2",1,0,1 / "3",0,1,0', "1-2 2-3"),
    "matrix with R's spelling": ('"Al.B" "X7" "c" / "7" 0 0 1 / "Al B" 0 2 0 / "c" 0 0 NA', "7-Al B:2 7-c:1"),
    "named matrix": (";a;b;c;d / a;0;1,5;0;0 / b;1,5;0;2;0 / c;0;2;0;0 / d;0;0;0;0", "a-b:1.5 b-c:2 d"),
    "bare matrix": ("0 1 1 / 1 0 0 / 1 0 0", "1-2 1-3"),
    "upper triangle": ("a b c / a - 2 3 / b - 0 / c -", "a-b:2 a-c:3"),
    "lower triangle": ("a / b,1 / c,0,1 / d,1,0,0", "a-b a-d b-c"),
    "matrix with a title and totals": (
        "Who helps whom / ,a,b,c,Total / a,,x,x,2 / b,,,,0 / c,,,,0 / Total,0,1,1,2", "a-b a-c",
    ),
    "two-mode matrix": (",golf,judo / a,1,0 / b,1,1 / c,0,0", "a-golf b-golf b-judo c"),
    "provenance": ("source,from,to / letter,a,b / diary,b,c", "a-b b-c"),
    "long names": ("text,from_user_name,to_user_name / hi,a,b / ho,c,d", "a-b c-d"),
    "ids before names": ("from_name,from_id,to_name,to_id / A,1,B,2", "1-2"),
    "periods are no ends": ("start,end,node1,node2 / 1,2,a,b / 2,3,b,c", "a-b b-c"),
    "flags are no ends": ("who,whom,from_all,to_all" + "".join(f" / a{n},a{n + 1},0,{n % 2}" for n in range(5)),
                          "a0-a1 a1-a2 a2-a3 a3-a4 a4-a5"),
    "unknown names": ("Mentor,Apprentice / a,b / b,c", "a-b b-c"),
    "triples": ("a likes b / b hates c", "a-b b-c"),
    "survey": ("pupil,age,pal 1,pal 2 / a,9,b,c / b,9,a, / c,8,NA,NA / d,9,e,a", "a-b a-c a-d d-e"),
    "survey, reversed": ("pal2,pal1,pupil / c,b,a / ,a,b / ,d,c", "a-b a-c c-d"),
    "a spoilt flag": ("from,to,q / a,b,1? / a,c,0 / a,d,0 / b,c,0 / b,d,0 / c,d,1", "a-b c-d"),
    "row numbers from R": ('"","HouseA","HouseB" / "1","a","b" / "2","b","c"', "a-b b-c"),
    "tags after a tie": ("1\t2\treply\t#a / 2\t3\tlike\t#a\t#b / 3\t1\tlike\t#c", "1-2 1-3 2-3"),
    "DL labels with spaces": ("dl n=2 / labels: / Al B / Cy D / data: / 0 1 1 0", "Al B-Cy D"),
    "survey that starts with no answer": (
        "id,pal1,pal2,pal3 / 1,NA,NA,NA / 2,1,3,4 / 3,1,NA,NA / 4,3,NA,NA / 5,NA,NA,NA / 6,1,NA,NA",
        "1-2 1-3 1-6 2-3 2-4 3-4 5",
    ),
    "survey with codes": ("id,nom1,nom2,nom3 / 1,2,3,99 / 2,1,99,99 / 3,4,2,1 / 4,99,99,99", "1-2 1-3 2-3 3-4"),
    "adjacency list": ("#made.py / # today / 1 2 3 4 / 2 3 / 3 / 4 / 5", "1-2 1-3 1-4 2-3 5"),
    "lists after a colon": ("a: b, c / b: c / d:", "a-b a-c b-c d"),
    "lists in cells": ("source,target / a,b;c / b,a;d / c,e", "a-b a-c b-d c-e"),
    "Python lists": ("user,city,mentions / a,Oslo,\"['b', 'c']\" / b,Rome,['a'] / c,Oslo,[]", "a-b a-c"),
    "commas in names": ('from,to / "Li, A","Wu, B" / "Wu, B","Li, C"', "Li, A-Wu, B Li, C-Wu, B"),
    "missing from R": ('"from","to" / "a","b" / "d",NA / NA,"c"', "a-b c d"),
    "a name from R": ('"from","to" / "a","NA" / "NA","b"', "NA-a NA-b"),
    "missing among numbers": ("from,to / 1,2 / 2,3 / 4,NaN", "1-2 2-3 4"),
    "lone people": ("from,to / a,b / c, / ,d", "a-b c d"),
    "both directions": ("from,to,weight / a,b,2 / b,a,5 / b,c,3 / c,b,3 / c,d,1 / c,d,1", "a-b:7 b-c:3 c-d:2"),
    "dicts": ("a,b,{'n': 1, 'weight': 4} / b,c,{'weight': 0.5, 'n': 2}", "a-b:4 b-c:0.5"),
    "spaced dicts": ("a b {'weight': np.float64(4.0)} / b c {}", "a-b:4 b-c:1"),
    "contacts": ("1500000000 7 8 / 1500000020 8 9", "7-8 8-9"),
    "contacts with classes": ("20\t7\t8\tA\tB / 40\t8\t9\tB\tB / 60\t7\t9\tA\tB", "7-8 7-9 8-9"),
    "commas inside quotes": ('From To When / a b "[1, 2]" / b c "[3, 4]"', "a-b b-c"),
    "two modes": ("author_id,paper_id / 1,1 / 2,1", "left:1-right:1 left:2-right:1"),
    "totals": ("from,to,weight / a,b,2 / b,c,3 / Total,,5", "a-b:2 b-c:3"),
    "a remark below": ("from,to / a,b / Source: my own survey", "a-b"),
    "a count above": ("3 / 0 1 / 1 2", "0-1 1-2"),
    "R's own names": ("V1,V2,V3 / 1,2,5 / 2,3,1 / 3,1,2", "1-2 1-3 2-3"),
    "units": ("from,to,weight / name,name,hours / a,b,2 / b,c,3", "a-b:2 b-c:3"),
    "two-mode Pajek": ("*Vertices 4 2 / 1 a / 2 b / 3 golf / 4 judo / *Matrix / 1 0 / 1 / 1", "a-golf b-golf b-judo"),
    "Pajek project": (
        "*Vector age / *Vertices 2 / 9 / 8 / *Network n / *Vertices 2 / 1 a / 2 b / *Arcslist / 1 -2", "a-b",
    ),
    "DL edges": ("dl n=3 format=el1 / labels embedded: / data: / a b 2 / B c 3 / a c 0", "a-b:2 b-c:3"),
    "DL matrix": ("DL N = 3 / DIAGONAL = ABSENT / LABELS: / a,b,c / DATA: / 1 0 / 1 0 / 0 0", "a-b c"),
    "DL nodes": ("dl n=4, format = nodelist1 / data: / 1 2 3 / 2 3", "1-2 1-3 2-3 4"),
    "DL of two modes": ("dl nr=2 nc=1 / row labels: / a b / col labels: / golf / data: / 1 / 0", "a-golf b"),
    "JSON of lists": ('{"a": ["b", "c"], "b": ["a"]}', "a-b a-c"),
    "JSON from vis.js": ('{"nodes": [{"id": 1}, {"id": 2}, {"id": 3}], "edges": [{"from": 1, "to": 2}]}', "1-2 3"),
    "GDF": ("nodedef>name VARCHAR,label VARCHAR / a,'A, B' / b,B / edgedef>node1,node2,weight DOUBLE / a,b,2", "a-b:2"),
    "TGF": ("1 ann / 2 bo / 3 cy / # / 1 2 knows", "ann-bo cy"),
}  # fmt: skip


@pytest.mark.parametrize("kind", RIGHT)
def test_ordinary_files_give_the_right_graph(saved, kind):
    text, expected = RIGHT[kind]
    assert described(read_graph(saved(lines(text), "unnamed"))) == expected


def test_formats_that_only_their_name_tells(saved):
    assert described(read_graph(saved(lines("a pp b c / b pd d / e"), "g.sif"))) == "a-b a-c b-d e"
    assert described(read_graph(saved(lines("4 2 1 / 2 5 / 1 5 3 2 / 2 2 / "), "g.metis"))) == "1-2:5 2-3:2 4"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("user_id,handle,followers,following / 1,a,5,2 / 2,b,1,2 / 3,c,2,9", "table of accounts"),
        ("Id,Label / 1,Ann / 2,Bo", "table of accounts or nodes"),
        ("node,community / 0,0 / 1,0 / 2,1", "table of accounts or nodes"),
        ("7,ann,40 / 8,bo,41 / 9,cy,39", "table of accounts or nodes"),
        (
            "id,q1,q2,q3 / 1,2,2,5 / 2,1,1,1 / 3,4,5,4 / 4,3,2,3 / 5,1,2,2 / 6,5,5,1",
            "table of accounts or nodes",
        ),
        ("name,sex,a,b,c / a,F,0,1,0 / b,M,1,0,0 / c,F,0,0,0", "looks like a matrix.*'sex'"),
        ("author,text / a,hello / a,again / b,hi", "nothing shows that it holds ties"),
        ("(1, 2) / (2, 3)", "Python tuples"),
        (",a,b,c,d / a,0,#REF!,0,1 / b,1,0,0,0 / c,0,0,0,0 / d,1,0,0,0", "line 2: the entry '#REF!'"),
        ("golf,judo,polo,person / 1,0,0,a / 0,1,1,b / 0,0,1,c", "no two of its 4 columns"),
        ("// mine / digraph g / { a -> b }", "DOT"),
        ("*Node data / id / a", "VNA"),
        ("c a graph / p edge 2 1 / e 1 2", "DIMACS"),
        ("dl n=3 / data: / 0 1 0 / 1 0", "ends before its matrix"),
    ],
)
def test_what_holds_no_ties_is_refused_as_what_it_is(saved, text, cause):
    with pytest.raises(CoterieError, match=cause):
        read_graph(saved(lines(text)))


@pytest.mark.parametrize(
    ("text", "advice", "expected"),
    [
        ("from,to,count / a,b,3 / b,c,1", "--edge-values weight", "a-b:3 b-c:1"),
        ("from,to,km,calls / a,b,7,3 / b,c,8,1", "--columns from,to,km --edge-values weight", "a-b:7 b-c:8"),
        ("from,to,q7 / a,b,1 / b,c,0", "--columns from,to,q7 --edge-values weight", "a-b c"),
        (
            "ego,alter,likes,helps / a,b,1,0 / a,c,0,0 / b,a,1,1 / b,c,0,0 / c,a,0,1 / c,b,0,0",
            "--columns ego,alter,likes --edge-values weight",
            "a-b c",
        ),
        ("from,to / a,b|c / d,e", "--layout lists", "a-b a-c d-e"),
        ("a;b / b;c;d / e / f;g", "--layout lists", "a-b b-c b-d f-g e"),
        ("id,pal1,pal2,foe1,foe2 / a,b,,c,d / b,a,c,d, / c,b,,a,d / d,,,a,b",
         "--layout lists --columns id,pal1,pal2", "a-b b-c d"),
        ("from,to / a,b / c,NA", "--missing 'NA'", "a-b c"),
        ("from,to / US,NA / ZA,NA", "--missing ''", "NA-US NA-ZA"),
        ("donor_id,charity_id / 1,1 / 1,2", "--layout two-mode", "left:1-right:1 left:1-right:2"),
        (",a,b,c,d / a,0,1,0,1 / b,1,0,0,0 / c,0,0,0,0", "--layout matrix", "a-b a-d c"),
        (",golf,judo / a,3,0 / b,1,2 / c,0,4", "--layout two-mode-matrix", "a-golf:3 b-golf:1 b-judo:2 c-judo:4"),
        ("1 11 12 / 2 12 13 / 3 11 13", "--columns 2,3", "11-12 11-13 12-13"),
        ("5 4 / 2 / 1 3 4 / 2 / 2 5 / 4", "--format metis", "1-2 2-3 2-4 4-5"),
        ("dl n=2 nm=2 / matrix labels: / x y / data: / 0 0 0 0 / 0 1 1 0", "--sheet y", "1-2"),
        ('*Vertices 3 / *Arcs :1 "x" / 1 2 / *Arcs :2 "y" / 2 3', "--sheet y", "2-3 1"),
    ],
)  # fmt: skip
def test_the_advice_of_a_message_leads_to_the_right_graph(saved, caplog, text, advice, expected):
    path = saved(lines(text), "unnamed")
    try:
        read_graph(path)
        said = caplog.text
    except CoterieError as error:
        said = str(error)
    assert advice.removesuffix(" y") in said
    words = shlex.split(advice)
    options = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
    assert described(read_graph(path, **options)) == expected


def test_what_comes_after_the_first_thousand_rows_counts_too(saved, caplog):
    graph = read_graph(saved("from,to,count\n" + "a,b,1\n" * 1500 + "a,c,0\nd,NA,1\ne,NA,1\nf,a|b,1\n"))
    assert described(graph) == "a-b a|b-f c d e"
    assert "'a|b' was read as one id" in caplog.text


@pytest.mark.parametrize("kind", ["weight", "probability"])
def test_values_do_not_depend_on_the_order_of_rows(saved, kind):
    rng = random.Random(0)
    rows = [f"{rng.randrange(4)},{rng.randrange(4)},{rng.random()}\n" for _ in range(60)]
    first, *others = (
        edges_of(read_graph(saved(f"source,target,{kind}\n" + "".join(rng.sample(rows, 60)))))
        for _ in range(4)
    )
    assert len(first) == 6 and others == [first] * 3


@pytest.mark.parametrize("names", [("club-nodes.csv", "club-edges.csv"), ("members.tsv", "talks.csv")])
def test_a_node_table_beside_the_ties(saved, tmp_path, tmp_path_factory, names):
    (
        saved("Id\tLabel\tAge\n1\tAnn\t30\n2\tBo\tNA\n3\tCy\t41\n", names[0]),
        saved("Source,Target\n1,2\n", names[1]),
    )
    places = [tmp_path]
    if "nodes" in names[0]:
        places.append(tmp_path_factory.mktemp("packed") / "club.zip")
        with zipfile.ZipFile(places[1], "w") as archive:
            for name in names:
                archive.write(tmp_path / name, name)
    for graph in map(read_graph, places):
        assert described(graph) == "1-2 3"
        assert graph.attributes == {"label": ["Ann", "Bo", "Cy"], "Age": [30, None, 41]}
    assert read_node_table(tmp_path / names[0], ["Cy", "Ann"]) == {"Id": [3, 1], "Age": [41, 30]}


def test_a_nodexl_workbook(tmp_path):
    path = workbook(
        tmp_path / "book.xlsx",
        Edges=[
            [None, None, "Visual Properties"],
            ["Vertex 1", "Vertex 2", "Color"],
            ["u1", "u2"],
            ["u2", "u3"],
        ],
        Vertices=[[None, "Labels"], ["Vertex", "Label"], ["u1", "Ann"], ["u2"], ["u3"], ["u4", "Di"]],
        **{"Group Vertices": [["Group", "Vertex"], ["G1", "u1"]], "Group Edges": [["Vertex 1", "Vertex 2"]]},
    )
    graph = read_graph(path)
    assert (described(graph), graph.node_labels) == ("u1-u2 u2-u3 u4", ["Ann", "u2", "u3", "Di"])


@pytest.mark.parametrize("zero", ["0", ""])
@pytest.mark.parametrize("shape", ["{number},{name},{entries}", "{entries},{name}"])
@pytest.mark.parametrize("size", [3, 34])
def test_a_matrix_whose_names_are_not_in_its_first_column(saved, size, shape, zero):
    club = nx.relabel_nodes(nx.karate_club_graph().subgraph(range(size)), "member{}".format)
    lines = [shape.format(number="id", name="name", entries=",".join(club))]
    for number, name in enumerate(club):
        entries = ",".join("1" if other in club[name] else zero for other in club)
        lines.append(shape.format(number=number, name=name, entries=entries))
    graph = read_graph(saved("\n".join(lines), "club.csv"))
    ties = {frozenset((graph.ids[one], graph.ids[other])) for one, other in zip(*graph.edges(), strict=True)}
    assert (set(graph.ids), ties) == (set(club), set(map(frozenset, club.edges)))


def test_an_edge_list_with_a_column_for_each_target_is_no_matrix(saved):
    text = "from,to,Ann,Bob,Cat\nhub,Ann,1,0,0\nhub,Bob,0,1,0\nhub,Cat,0,0,1\n"
    assert read_graph(saved(text, "ties.csv")).edge_count == 3


def test_a_numbered_matrix_that_lacks_a_row_loses_nobody(saved):
    path = saved("no,name,Ann,Bob,Cat,Dan\n1,Ann,0,1,0,1\n2,Bob,1,0,1,0\n3,Cat,0,1,0,1\n", "club.csv")
    with pytest.raises(CoterieError, match="'Dan' has only a column"):
        read_graph(path)
    assert read_graph(path, layout="matrix").edge_count == 4


def test_a_matrix_in_a_workbook(tmp_path):
    rows = [["Our class"], [None, "a", "b", "c"], ["a", None, 2], ["b", 2], ["c"]]
    assert described(read_graph(workbook(tmp_path / "book.xlsx", ties=rows))) == "a-b:2 c"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".graphml"])
def test_labels_reach_what_is_written(saved, tmp_path, suffix):
    nodes = '<node id="0" label="Søren &#xD83D;&#xDE00;"/><node id="1" label="Åsa &#55357;&#56832;"/>'
    path = saved(f'<gexf><graph>{nodes}<edge source="0" target="1"/></graph></gexf>', "a.gexf")
    output = tmp_path / f"out{suffix}"
    assert CliRunner().invoke(main, ["detect", str(path), "-o", str(output)]).exit_code == 0
    kept = read_graph(output).attributes if suffix == ".graphml" else read_node_table(output, ["0", "1"])
    assert kept["label"] == ["Søren 😀", "Åsa 😀"]


def test_a_warm_start_keeps_the_communities_numbers(saved, tmp_path):
    cliques = ["abcd", "efgh", "ijklm", "wxyz"]
    ties = [f"{one},{other}\n" for clique in cliques for one in clique for other in clique if one < other]
    before = saved(
        "node,community\n"
        + "".join(
            f"{node},{n}\n" for n, nodes in {12: "abcd", 0: "efgh", 5: "ijkl"}.items() for node in nodes
        ),
        "before.csv",
    )
    detect(saved("source,target\n" + "".join(ties)), initial=before, output=tmp_path / "after.csv")
    after = dict(re.findall(r"(\w),(\d+)", (tmp_path / "after.csv").read_text()))
    assert [{after[node] for node in clique} for clique in cliques] == [{"12"}, {"0"}, {"5"}, {"13"}]
    assert read_partition(tmp_path / "after.csv").community_count == 4
