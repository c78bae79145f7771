"""A starter pack, a list and bios on Bluesky's own server. Run as a program, this is the part beside it."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import networkx
import pytest

import coterie
from tests.crawler.networks import query, stored_bytes
from tests.graphs import shared_path
from tests.refresh.test_real_bluesky import PDS, call

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]

NETWORK = networkx.relabel_nodes(networkx.circulant_graph(8, [1, 2]), "person{}".format)
AUTHOR, SHY, AWAY, LISTED = "person0", "person4", "person5", ["person1", "person2", "person3"]
BIO = "I watch #birds 鳥 <b>"
FORMS = [
    "https://bsky.app/starter-pack/person0.test/3kpackaaaaaaa",
    "https://bsky.app/profile/person0.test/lists/3klistaaaaaaa",
    "at://{did}/app.bsky.graph.starterpack/3kpackaaaaaaa",
    "at://{did}/app.bsky.graph.list/3klistaaaaaaa",
]


def test_starting_from_a_real_starter_pack(tmp_path, request):
    runner = shared_path("atproto-testnet/run.sh")
    if os.geteuid() or not shutil.which("npm") or not shutil.which("unshare"):
        pytest.skip("the Bluesky server needs root, npm and unshare")
    scenario = {"follows": list(networkx.DiGraph(NETWORK).edges), "opted_out": [SHY], "deactivated": [AWAY]}
    (tmp_path / "scenario.json").write_text(json.dumps(scenario))
    environment = os.environ | {"PYTHONPATH": str(request.config.rootpath)}
    subprocess.run(
        [runner, "scenario.json", sys.executable, __file__], cwd=tmp_path, env=environment, check=True
    )

    starts, errors = json.loads((tmp_path / "found.json").read_text())
    assert starts == [[f"{name}.test" for name in LISTED]] * len(FORMS)
    assert ["cannot be read: not found" in error for error in errors] == [True, True]
    kept = "SELECT handle, name, bio FROM profiles JOIN accounts ON id = profiles.account WHERE bio != ''"
    assert query(tmp_path / "0.db", kept) == [("person1.test", "One", BIO)]
    assert f"{SHY}.test".encode() not in stored_bytes(tmp_path / "0.db")
    assert b"#birds" not in stored_bytes(tmp_path / "1.db")


def put(name, collection, key, /, **record):
    session = call(
        PDS, "com.atproto.server.createSession", body={"identifier": f"{name}.test", "password": f"pw-{name}"}
    )
    record |= {"$type": f"app.bsky.{collection}", "createdAt": "2024-01-01T00:00:00.000Z"}
    body = {"repo": session["did"], "collection": record["$type"], "rkey": key, "record": record}
    return call(PDS, "com.atproto.repo.putRecord", f"Bearer {session['accessJwt']}", body)["uri"]


def beside_the_server():
    dids = json.loads(Path(os.environ["TESTNET_DIDS"]).read_text())
    members = put(
        AUTHOR, "graph.list", "3klistaaaaaaa", name="Some", purpose="app.bsky.graph.defs#referencelist"
    )
    for letter, name in zip("abcde", [*LISTED, SHY, AWAY], strict=True):
        put(AUTHOR, "graph.listitem", f"3kitemaaaaaa{letter}", list=members, subject=dids[name])
    put(AUTHOR, "graph.starterpack", "3kpackaaaaaaa", name="Some", list=members)
    put("person1", "actor.profile", "self", displayName="One", description=BIO)
    time.sleep(5)  # the AppView indexes what the PDS announces

    options = {"api_url": os.environ["APPVIEW_URL"], "release": "none", "min_size": 1000}
    starts, errors = [], []
    for number, form in enumerate(FORMS):
        start = form.format(did=dids[AUTHOR])
        status = coterie.run("bluesky", db=f"{number}.db", start=start, keep_profiles=number == 0, **options)
        starts.append(sorted(one["handle"] for one in status["starts"]))
    for form in FORMS[:2]:
        try:
            coterie.run("bluesky", db="none.db", start=f"{form[:-1]}b", **options)
        except coterie.CoterieError as error:
            errors.append(str(error))
    Path("found.json").write_text(json.dumps([starts, errors]))


if __name__ == "__main__":
    beside_the_server()
