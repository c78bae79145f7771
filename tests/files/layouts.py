"""Random graphs, written in every layout and format as people and their programs write them."""

import csv
import io
import json
from itertools import combinations, product
from typing import NamedTuple

import networkx

NAMES = [
    "Ada", "Ben", "Cleo", "Dev", "Eli", "Fay", "Gus", "Hana", "Ivo", "Jun", "Kit", "Lea", "Max", "Nia", "Omar", "Pia",
    "Quin", "Rui", "Sam", "Tess", "Uma", "Vic", "Wen", "Xia", "Yves", "Zoë", "Abel", "Bea", "Cai", "Dara",
]  # fmt: skip
ID_STYLES = {
    "from 1": lambda rng, size: [str(number) for number in range(1, size + 1)],
    "from 0": lambda rng, size: [str(number) for number in range(size)],
    "codes": lambda rng, size: [str(number) for number in rng.sample(range(1000, 1700), size)],
    "prefixed": lambda rng, size: [f"s{number:02}" for number in range(size)],
    "names": lambda rng, size: rng.sample(NAMES, size),
    "full names": lambda rng, size: [f"{name} {rng.choice(NAMES)}son" for name in rng.sample(NAMES, size)],
}
PAIRS = [
    "source target",
    "From To",
    "ego alter",
    "from_user_name to_user_name",
    "Vertex1 Vertex2",
    "actor_a actor_b",
]


class Written(NamedTuple):
    text: str
    graph: networkx.Graph  # what the text holds
    options: dict = {}  # that settle it, if it is refused  # noqa: RUF012


def random_graph(rng):
    ids = ID_STYLES[rng.choice(list(ID_STYLES))](rng, rng.randint(5, 30))
    graph, pairs = networkx.Graph(), list(combinations(ids, 2))
    graph.add_nodes_from(ids)
    for pair in rng.sample(pairs, rng.randint(len(ids), min(len(pairs) * 2 // 3, 3 * len(ids)))):
        graph.add_edge(*pair, weight=rng.randint(2, 9))
    return graph


def unweighted(graph):
    plain = networkx.create_empty_copy(graph)
    plain.add_edges_from(graph.edges)
    return plain


def either(rng, graph):
    return graph if rng.random() < 0.5 else unweighted(graph)


def tied_only(graph):
    return graph.edge_subgraph(graph.edges)


def arcs(rng, graph):
    """In any order, and each in one direction or in both."""
    both = rng.random() < 0.3
    rows = [pair for edge in graph.edges for pair in rng.sample([edge, edge[::-1]], 1 + both)]
    return rng.sample(rows, len(rows)) if rng.random() < 0.5 else rows


def entry(graph, one, other):
    return graph[one][other].get("weight", 1) if graph.has_edge(one, other) else 0


def table(rng, rows, delimiters=",;\t "):
    has_gaps = any(cell == "" for row in rows for cell in row)
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(delimiters.replace(" ", "") if has_gaps else delimiters),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC]),
        lineterminator=rng.choice(["\n", "\r\n"]),
    ).writerows(rows)
    return text.getvalue()


def bare_edges(rng, graph):
    return Written(table(rng, arcs(rng, graph)), unweighted(tied_only(graph)), {"header": False})


def unnamed_values(rng, graph):
    rows = [(*pair, entry(graph, *pair)) for pair in arcs(rng, graph)]
    return Written(table(rng, rows), unweighted(tied_only(graph)), {"columns": "1,2"})


def named_edges(rng, graph):
    graph, names = either(rng, tied_only(graph)), rng.choice(PAIRS).split()
    rows = arcs(rng, graph)
    columns = {name: [pair[end] for pair in rows] for end, name in enumerate(names)}
    if networkx.is_weighted(graph):
        columns["Weight"] = [entry(graph, *pair) for pair in rows]
    extras = {
        "id": range(1, len(rows) + 1),
        "year": [rng.randint(2001, 2020) for _ in rows],
        "origin": [rng.choice(["letter", "diary"]) for _ in rows],
    }
    columns |= rng.sample(list(extras.items()), rng.randint(0, 3))
    order = rng.sample(list(columns), len(columns))
    return Written(
        table(rng, [order, *zip(*map(columns.get, order), strict=True)]), graph, {"columns": names}
    )


def unknown_names(rng, graph):
    rows = [("2024-05-01", *pair, rng.choice(["call", "mail"])) for pair in arcs(rng, graph)]
    header = ("date", "asker", "helper", "kind")
    return Written(table(rng, [header, *rows]), unweighted(tied_only(graph)), {"columns": "asker,helper"})


def contacts(rng, graph):
    start = rng.choice([0, 31220, 1_600_000_000])
    rows = [(start + 20 * (at // 2), *pair) for at, pair in enumerate(arcs(rng, graph))]
    return Written(table(rng, rows), unweighted(tied_only(graph)), {"columns": "2,3"})


def lone_people(rng, graph):
    mark = rng.choice(["", "N/A"])
    rows = [*arcs(rng, graph), *((node, mark) for node in networkx.isolates(graph))]
    return Written(table(rng, [rng.choice(PAIRS).split(), *rows]), unweighted(graph))


def all_pairs(rng, graph):
    pairs = rng.choice([list(product(graph, graph)), list(combinations(graph, 2))])
    answers = rng.choice([(0, 1), ("FALSE", "TRUE"), ("no", "yes"), ("", "x")])
    rows = [(*pair, answers[graph.has_edge(*pair)]) for pair in rng.sample(pairs, len(pairs))]
    header = [*rng.choice(PAIRS).split(), rng.choice(["is_friend", "lunch", "Q7", "weight"])]
    return Written(table(rng, [header, *rows]), unweighted(graph))


def matrix(rng, graph):
    graph, ids = either(rng, graph), list(graph)
    part, zero = rng.choice(["whole", "whole", "upper", "lower"]), rng.choice([0, 0, ""])
    across = rng.sample(ids, len(ids)) if part == "whole" else ids
    rows = [[one, *(entry(graph, one, other) or zero for other in across)] for one in ids]
    for at, row in enumerate(rows):
        blank = {"whole": range(0), "upper": range(1, at + 1), "lower": range(at + 2, len(row))}[part]
        row[blank.start : blank.stop] = [""] * len(blank)
    return Written(table(rng, [[rng.choice(["", "name"]), *across], *rows]), graph, {"layout": "matrix"})


def matrix_named_on_one_side(rng, graph):
    graph = either(rng, graph)
    rows = [[entry(graph, one, other) for other in graph] for one in graph]
    named = [[id_, *row] for id_, row in zip(graph, rows, strict=True)]
    serial = ["", *(f"V{at + 1}" for at in range(len(graph)))]
    rows = rng.choice([[list(graph), *rows], named, [serial, *named], [list(graph), *named]])
    return Written(table(rng, rows), graph, {"layout": "matrix"})


def bare_matrix(rng, graph):
    graph = networkx.relabel_nodes(either(rng, graph), {id_: str(at) for at, id_ in enumerate(graph, 1)})
    rows = [[entry(graph, one, other) for other in graph] for one in graph]
    if rng.random() < 0.3:
        rows = [row[: at + 1] for at, row in enumerate(rows)]
    return Written(table(rng, rows), graph, {"layout": "matrix"})


def neighbours(rng, graph):
    named = {id_: [] for id_ in graph}
    for one, other in arcs(rng, graph):
        named[one].append(other)
    return named


def adjacency_list(rng, graph):
    rows = [[id_, *named] for id_, named in neighbours(rng, graph).items()]
    return Written(table(rng, rows), unweighted(graph), {"layout": "lists"})


def survey(rng, graph):
    named, mark = neighbours(rng, graph), rng.choice(["", "NA"])
    most, question = max(2, *map(len, named.values())), rng.choice(["friend", "Name ", "Q4_"])
    header = [rng.choice(["respondent", "id", "Student"]), *(f"{question}{at + 1}" for at in range(most))]
    rows = [[id_, *names, *[mark] * (most - len(names))] for id_, names in named.items()]
    options = {"layout": "lists", "columns": list(header)}
    if rng.random() < 0.5:
        header[1:1] = ["age", "gender"]
        rows = [[id_, rng.randint(11, 14), rng.choice("FM"), *rest] for id_, *rest in rows]
    return Written(table(rng, [header, *rows]), unweighted(graph), options)


def lists_in_cells(rng, graph):
    join = rng.choice(["|".join, "; ".join, ", ".join, str])
    rows = [(id_, join(names)) for id_, names in neighbours(rng, graph).items()]
    header = rng.choice([("source", "target"), ("name", "friends")])
    return Written(table(rng, [header, *rows], ",\t"), unweighted(graph), {"layout": "lists"})


def two_mode(rng, graph):
    people, clubs = list(graph), [f"club {at}" for at in range(rng.randint(3, 4))]
    joined = {person: rng.sample(clubs, rng.randint(1, 2)) for person in people}
    joined[people[0]] = clubs
    graph = networkx.from_dict_of_lists(joined)
    if rng.random() < 0.5:
        rows = [(person, club) for person in people for club in joined[person]]
        return Written(table(rng, [("person", "club"), *rows]), graph, {"layout": "two-mode"})
    rows = [[person, *(entry(graph, person, club) for club in clubs)] for person in people]
    return Written(table(rng, [["", *clubs], *rows]), graph, {"layout": "two-mode-matrix"})


def python_dicts(rng, graph):
    delimiter = rng.choice(",\t")
    lines = (delimiter.join([*pair, str({"kind": "a, b", **graph.edges[pair]})]) for pair in arcs(rng, graph))
    return Written("\n".join(lines), tied_only(graph), {"delimiter": delimiter, "columns": "1,2"})


def pajek(rng, graph):
    number = {id_: at for at, id_ in enumerate(graph, 1)}
    section = rng.choice(["*Edges", "*arcs", "*Arcslist", "*Matrix"])
    rows = [(number[one], number[other], entry(graph, one, other)) for one, other in arcs(rng, graph)]
    if section == "*Arcslist":
        rows = [[number[id_] for id_ in (one, *named)] for one, named in neighbours(rng, graph).items()]
    elif section == "*Matrix":
        rows = [[entry(graph, one, other) for other in graph] for one in graph]
    partition = f"*Partition year\n*Vertices {len(graph)}" + "\n1" * len(graph)
    lines = [
        rng.choice(["", "Our class", "*Description\nIn May", f"{partition}\n*Network class"]),
        f"*Vertices {len(graph)}",
        *(f'{at} "{id_}" 0.1 0.2' for id_, at in number.items()),
        section,
        *(" ".join(map(str, row)) for row in rows),
        rng.choice(["", partition]),
    ]
    return Written("\n".join(lines), unweighted(graph) if section == "*Arcslist" else graph)


def ucinet(rng, graph):
    format, embedded = rng.choice(["fullmatrix", "lowerhalf", "edgelist1", "nodelist1"]), rng.random() < 0.5
    word = {id_: f'"{id_}"' if embedded else at for at, id_ in enumerate(graph, 1)}
    if format == "edgelist1":
        rows = [(word[one], word[other], entry(graph, one, other)) for one, other in arcs(rng, graph)]
    elif format == "nodelist1":
        rows = [[word[id_] for id_ in (one, *named)] for one, named in neighbours(rng, graph).items()]
    else:
        rows = [[entry(graph, one, other) for other in graph] for one in graph]
        rows = [row[: at + 1] for at, row in enumerate(rows)] if format == "lowerhalf" else rows
        if embedded:
            rows = [word.values(), *([name, *row] for name, row in zip(word.values(), rows, strict=True))]
    labels = "labels:\n" + ",".join(f'"{id_}"' for id_ in graph)
    head = f"DL n={len(graph)}, format = {format}\n{labels}\n{'labels embedded' * embedded}\ndata:\n"
    text = head + "\n".join(" ".join(map(str, row)) for row in rows)
    return Written(text, unweighted(graph) if format == "nodelist1" else graph)


def node_link(rng, graph):
    write = rng.choice([networkx.node_link_data, networkx.adjacency_data, networkx.cytoscape_data, None])
    if write:
        return Written(json.dumps(write(graph)), graph)
    place = {id_: at for at, id_ in enumerate(graph)}
    links = [{"source": place[a], "target": place[b], **values} for a, b, values in graph.edges(data=True)]
    return Written(json.dumps({"nodes": [{"name": id_} for id_ in graph], "links": links}), graph)


WRITERS = [
    bare_edges, unnamed_values, named_edges, unknown_names, contacts, lone_people, all_pairs, matrix,
    matrix_named_on_one_side, bare_matrix, adjacency_list, survey, lists_in_cells, two_mode, python_dicts, pajek,
    ucinet, node_link,
]  # fmt: skip
