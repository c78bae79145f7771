import os
import signal
import subprocess
import sys
import urllib.request

import aiohttp
import pytest
from click.testing import CliRunner

import coterie
from coterie.cli.serve import command
from tests.web.fixtures import TOKEN


async def test_the_token_comes_from_the_environment(db, monkeypatch):
    monkeypatch.setenv("COTERIE_TOKEN", TOKEN)
    async with coterie.serve(str(db)) as url, aiohttp.ClientSession(url) as client:
        assert (await client.get("/api/v1/status")).status == 401
        assert (
            await client.get("/api/v1/status", headers={"Authorization": f"Bearer {TOKEN}"})
        ).status == 200


@pytest.mark.parametrize(
    ("content", "words"), [(None, "no database"), ("a,b\n" * 200, "not a Coterie database")]
)
def test_a_wrong_file_is_refused_at_once(tmp_path, content, words):
    path = tmp_path / "wrong.db"
    if content:
        path.write_text(content)
    refusal = CliRunner().invoke(command, ["--db", str(path)]).exception
    assert isinstance(refusal, coterie.CoterieError) and words in str(refusal)
    assert path.exists() == bool(content)


def test_the_command_prints_its_url_and_stops_on_a_signal_with_a_stream_open(db):
    arguments = [sys.executable, "-m", "coterie", "serve", "--db", db]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("COTERIE_")}
    with subprocess.Popen(
        arguments, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            url = server.stdout.readline().strip()
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"{url}/api/v1/events/stream", timeout=60) as stream:
                assert stream.readline().startswith(b"retry")
                server.send_signal(signal.SIGINT)
                assert server.wait(60) == 0
            assert "Traceback" not in server.stderr.read()
        finally:
            server.kill()
