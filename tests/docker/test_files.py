"""What can be checked of docker/ without a Docker engine, Prometheus or Grafana."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from coterie.cli import main
from coterie.progress import Progress
from coterie.web.metrics import Metrics

ROOT = Path(__file__).parents[2]
DOCKER = ROOT / "docker"
SERVICES = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
RULES = yaml.safe_load((DOCKER / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((DOCKER / "grafana/coterie.json").read_text())["panels"]
PANEL_QUERIES = [target["expr"] for panel in PANELS for target in panel["targets"]]


@pytest.fixture
def families(tmp_path):
    text = Metrics(tmp_path / "crawl.db", Progress(budget=1, data_age=1, refresh_every=1)).render().decode()
    return list(text_string_to_metric_families(text))


def parsed(arguments):
    name, *rest = arguments
    return main.get_command(None, name).make_context(name, rest).params


@pytest.mark.skipif(sys.platform != "linux", reason="the process's own metrics come from /proc")
def test_every_metric_and_label_value_that_a_panel_or_rule_names_exists(families):
    samples = [sample for family in families for sample in family.samples]
    for query in [*PANEL_QUERIES, *(rule["expr"] for rule in RULES)]:
        for name, label, values in re.findall(r'(coterie_\w+)(?:\{(\w+)[=!~]+"(.*?)"\})?', query):
            found = [sample.labels.get(label, "") for sample in samples if sample.name == name]
            assert set(values.split("|")) <= set(found), query


def test_every_alert_has_a_unit_test_and_every_alert_and_metric_is_in_the_manual(families):
    manual = (ROOT / "docs/reference.md").read_text() + (DOCKER / "README.md").read_text()
    unit_tests = (DOCKER / "prometheus/alerts_test.yml").read_text()
    for rule in RULES:
        assert f'"{rule["alert"]}"' in unit_tests and f"`{rule['alert']}`" in manual
    for family in families:
        assert family.name.startswith("coterie_process_") or f"`{family.name}" in manual


def test_the_compose_services_find_each_other_and_their_files():
    daemon, simulator, generator = (
        parsed(shlex.split(SERVICES[name]["command"])) for name in ("daemon", "simulator", "generator")
    )
    assert simulator["graph"] == generator["out"]
    assert daemon["source"] == "http://simulator:" + simulator["listen"].rpartition(":")[2]
    (job,) = yaml.safe_load((DOCKER / "prometheus/prometheus.yml").read_text())["scrape_configs"]
    port = SERVICES["daemon"]["environment"]["COTERIE_LISTEN"].rpartition(":")[2]
    assert job["static_configs"] == [{"targets": [f"daemon:{port}"]}]
    assert job["authorization"]["credentials_file"] == f"/run/secrets/{SERVICES['prometheus']['secrets'][0]}"
    (source,) = yaml.safe_load((DOCKER / "grafana/datasource.yml").read_text())["datasources"]
    assert {panel["datasource"]["uid"] for panel in PANELS} == {source["uid"]}
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for volume in service.get("volumes", []):
            assert not volume.startswith(".") or (DOCKER / volume.partition(":")[0]).is_file()


def test_both_images_are_not_root_and_copy_only_what_the_builder_is_sent():
    dockerfile = (DOCKER / "Dockerfile").read_text()
    stages = dict(re.findall(r"^FROM \S+ AS (\w+)\n(.*?)(?=^FROM|\Z)", dockerfile, re.MULTILINE | re.DOTALL))
    for target in ("cpu", "cuda"):
        assert stages[target].split()[-2:] == ["USER", "10001:10001"]
    sent = re.findall(r"^!(.+)", (DOCKER / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    copied = " ".join(re.findall(r"^COPY (.+) \S+$", dockerfile, re.MULTILINE)).split()
    assert sorted(copied) == sorted(sent) and all((ROOT / path).exists() for path in copied)


def test_the_units_command_and_settings_parse():
    (line,) = re.findall(
        r"^ExecStart=\S+ (.+)", (DOCKER / "systemd/coterie.service").read_text(), re.MULTILINE
    )
    settings = parsed([word.replace("/etc/coterie", str(DOCKER / "systemd")) for word in line.split()])
    assert settings["stay"] and settings["db"].parent == Path("/var/lib/coterie")


@pytest.mark.servers
@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not on PATH")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "coterie.service"
    unit.write_text(
        (DOCKER / "systemd" / unit.name).read_text().replace("/opt/coterie/bin/coterie", sys.executable)
    )
    checked = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert checked.returncode == 0 and unit.name not in checked.stderr, checked.stderr
