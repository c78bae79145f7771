"""The compose file's own commands on loopback, scraped by a real Prometheus under the shipped settings."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import urllib.parse
import urllib.request
from contextlib import ExitStack, suppress

import pytest

from tests.crawls import command, count, wait_until
from tests.docker.test_files import DOCKER, PANEL_QUERIES, RULES, SERVICES
from tests.web.fixtures import TOKEN

pytestmark = [
    pytest.mark.servers,
    pytest.mark.skipif(
        not (shutil.which("prometheus") and shutil.which("promtool")), reason="Prometheus is not on PATH"
    ),
]


def promtool(*arguments, **options):
    checked = subprocess.run(["promtool", *arguments], capture_output=True, **options)
    assert checked.returncode == 0, (checked.stdout + checked.stderr).decode()


def fetch(url, method="GET"):
    request = urllib.request.Request(url, headers={"Authorization": f"Bearer {TOKEN}"}, method=method)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
        return response.read()


def replaced(text, changes):
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


def compose_command(service, changes):
    return shlex.split(replaced(SERVICES[service]["command"], changes))


def start_crawl(stack, folder):
    """The daemon's process, and its address."""
    small = {"--nodes 30000 --communities 200": "--nodes 1000 --communities 20", "/data": folder}
    with command(*compose_command("generator", small)) as generator:
        assert generator.wait() == 0
    simulate = compose_command("simulator", {"0.0.0.0:8000": "127.0.0.1:0", "/data": folder})
    source = stack.enter_context(command(*simulate)).stdout.readline().strip()
    run = compose_command(
        "daemon", {"http://simulator:8000": source, "--rate 25": "--rate 100", "/data": folder}
    )
    log = folder / "daemon.log"
    environment = os.environ | {"COTERIE_LISTEN": "127.0.0.1:0", "COTERIE_TOKEN": TOKEN}
    daemon = stack.enter_context(command(*run, env=environment, stderr=stack.enter_context(log.open("w"))))
    wait_until(lambda: "Dashboard: " in log.read_text() or daemon.poll() is not None)
    assert daemon.poll() is None, log.read_text()
    return daemon, re.search(r"Dashboard: http://([\d.:]+)", log.read_text())[1]


def start_prometheus(stack, folder, target):
    (folder / "token").write_text(TOKEN)
    shutil.copy(DOCKER / "prometheus/alerts.yml", folder)
    changes = {"15s": "500ms", "daemon:8080": target, "/run/secrets/coterie_token": folder / "token"}
    (folder / "prometheus.yml").write_text(
        replaced((DOCKER / "prometheus/prometheus.yml").read_text(), changes)
    )
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=series", f"--web.listen-address={address}"]
    prometheus = stack.enter_context(subprocess.Popen(["prometheus", *flags], cwd=folder))
    stack.callback(prometheus.kill)
    return f"http://{address}/api/v1"


def test_the_rules_pass_their_unit_tests():
    promtool("test", "rules", DOCKER / "prometheus/alerts_test.yml")


def test_prometheus_scrapes_the_daemon_and_every_panel_has_data(tmp_path):
    def values(expression):
        query = urllib.parse.urlencode({"query": expression.replace("$__rate_interval", "5m")})
        return [
            float(series["value"][1])
            for series in json.loads(fetch(f"{api}/query?{query}"))["data"]["result"]
        ]

    def scraped(expression):
        with suppress(OSError):  # Prometheus is still starting
            return values(expression)

    def health_check():
        environment = {"COTERIE_LISTEN": address}
        return subprocess.run([sys.executable, DOCKER / "healthcheck.py"], env=environment).returncode

    with ExitStack() as stack:
        daemon, address = start_crawl(stack, tmp_path)
        assert health_check() == 0
        api = start_prometheus(stack, tmp_path, address)
        wait_until(lambda: scraped("coterie_releases_total > 0 and count_over_time(up[5m]) > 2"))
        assert json.loads(fetch(f"http://{address}/api/v1/pause", "POST"))["phase"] == "paused"
        wait_until(
            lambda: values("coterie_accounts_fetched_total") == [count(tmp_path / "crawl.db", "fetched")]
        )
        promtool("check", "metrics", input=fetch(f"http://{address}/metrics"))
        assert [query for query in PANEL_QUERIES if not values(query)] == []
        (group,) = json.loads(fetch(f"{api}/rules"))["data"]["groups"]
        assert [(rule["name"], rule["health"]) for rule in group["rules"]] == [
            (rule["alert"], "ok") for rule in RULES
        ]

        daemon.terminate()
        assert daemon.wait(60) == 0
        wait_until(lambda: values('ALERTS{alertname="CoterieDown"}'), 60)
    assert all("message" in json.loads(line) for line in (tmp_path / "daemon.log").read_text().splitlines())
