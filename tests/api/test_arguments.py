"""An argument of the wrong kind raises `CoterieError`, in every public function."""

import inspect
import shutil

import networkx as nx
import pytest

import coterie
from tests.sealed import seal, unsealed_crawl

GRAPH = nx.relabel_nodes(nx.ring_of_cliques(3, 5), str)
CLIQUES = [{str(node) for node in range(first, first + 5)} for first in (0, 5, 10)]
WORKING = {
    "anonymize": {"graph": GRAPH, "k": 3},
    "audit": {"graph": "graph.csv", "release": "release", "mapping": "mapping.csv"},
    "backup": {"db": "crawl.db", "output": "copy.db"},
    "demo": {},
    "detect": {"graph": GRAPH},
    "export": {"what": "edges", "db": "crawl.db", "output": "edges.csv"},
    "forget": {"account": "0", "db": "crawl.db"},
    "generate": {"nodes": 100},
    "open": {"db": "crawl.db"},
    "read_graph": {"path": "graph.csv"},
    "read_partition": {"path": "cliques.csv"},
    "recommend": {"ratings": [("ann", "tea", 1), ("bob", "tea", 2)], "folds": 0},
    "refresh": {"source": GRAPH, "db": "crawl.db"},
    "release": {"db": "crawl.db", "community": 0, "k": 2},
    "replay": {"graph": GRAPH, "strategy": "bfs"},
    "run": {"source": GRAPH, "db": "new.db", "start": "0", "release": "none", "min_size": 1000},
    "score": {"graph": GRAPH, "partition": CLIQUES},
    "show": {"db": "crawl.db"},
    "simulate": {"graph": GRAPH},
    "status": {"db": "crawl.db"},
    "triangles": {"graph": GRAPH},
    "write_graph": {"graph": GRAPH, "path": "out.gexf"},
    "write_partition": {"partition": CLIQUES, "path": "out.gexf", "graph": GRAPH},
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    seal(unsealed_crawl(GRAPH, folder / "crawl.db"), CLIQUES[0])
    coterie.write_graph(GRAPH, folder / "graph.csv")
    coterie.write_partition(CLIQUES, folder / "cliques.csv")
    coterie.anonymize(GRAPH, k=3, output=folder / "release", mapping=folder / "mapping.csv", report=False)
    return folder


@pytest.mark.parametrize("name", WORKING)
def test_nonsense_is_refused(name, inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))
    function, wrong = getattr(coterie, name), []
    for parameter in inspect.signature(function).parameters.values():
        for value in () if parameter.kind is parameter.VAR_KEYWORD else (-1.5, object()):
            try:
                function(**WORKING[name] | {parameter.name: value})
                if parameter.name != "missing":  # any text can mark a missing value
                    wrong.append((parameter.name, value, "accepted"))
            except coterie.CoterieError:
                pass
            except Exception as error:
                wrong.append((parameter.name, value, error))
    assert not wrong, str(wrong)


def test_a_home_folder_is_expanded_in_inputs_and_outputs(inputs, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(shutil.copytree(inputs, tmp_path / "home")))
    monkeypatch.chdir(tmp_path)
    coterie.detect("~/graph.csv", output="~/found.csv")
    assert coterie.score("~/graph.csv", "~/found.csv", truth="~/cliques.csv")["nmi"] == pytest.approx(1)
    with pytest.raises(coterie.CoterieError, match="would replace the input"):
        coterie.detect("~/graph.csv", output=tmp_path / "home/graph.csv")
