"""A crawl with chosen levels: four groups of twelve, of which the first two make a wider community."""

import networkx as nx

from coterie.storage import jobs
from coterie.storage.database import transaction, writing
from tests.sealed import seal, unsealed_crawl

HOSTILE = '=1+1 </script><img src=x onerror="window.injected=1">\x1b[31m'
NETWORK = nx.relabel_nodes(nx.planted_partition_graph(4, 12, 0.6, 0.05, seed=3), "id{}".format)
GROUPS = [[f"id{node}" for node in range(first, first + 12)] for first in (0, 12, 24, 36)]
COMMUNITIES = [*GROUPS[:3], GROUPS[0] + GROUPS[1] + ["id36"]]  # the last group stays unsealed
WIDER = 3
BIOS = ["I watch #birds", "Chess openings", "我喜欢机器学习", "Sourdough"]


def make_crawl(path):
    """`idN` has the handle `userN.test`, but for `id5`. A community's circles are its odd and even members."""
    unsealed_crawl(NETWORK, path)
    for community, members in enumerate(COMMUNITIES):
        seal(path, members, level=int(community == WIDER))
    with writing(path) as db, transaction(db):
        db.execute("UPDATE accounts SET handle = 'user' || substr(account, 3) || '.test'")
        db.execute("UPDATE accounts SET handle = ? WHERE account = 'id5'", [HOSTILE])
        db.execute("UPDATE seals SET conductance = 0.25, strength = 3.21, missing = size / 4")
        db.execute("INSERT INTO parts VALUES (?1, 0), (?1, 1)", [WIDER])
        numbers = dict(db.execute("SELECT account, id FROM accounts"))
        measures = {"method": "leiden", "device": "cpu", "ties": 0, "inner_communities": 2}
        measures |= dict.fromkeys(("density", "clustering", "modularity", "seconds"), 0.25)
        for community in (0, 1, WIDER):
            circles = [(numbers[id_], int(id_[2:]) % 2) for id_ in COMMUNITIES[community]]
            jobs.write_analysis(db, community, measures, circles)
    return path


def add_profiles(path):
    with writing(path) as db, transaction(db):
        for group, bio in zip(GROUPS, BIOS, strict=True):
            for id_ in group:
                text = f"{bio} {HOSTILE}" if id_ == "id5" else bio
                db.execute(
                    "INSERT INTO profiles SELECT id, ?, ? FROM accounts WHERE account = ?",
                    ["A Name", text, id_],
                )
