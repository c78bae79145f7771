import prometheus_client
import pytest
from prometheus_client.parser import text_string_to_metric_families

from coterie.crawler.client import OUTCOMES
from coterie.progress import HostWait
from tests.web.fixtures import COMMUNITIES


def samples(text):
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


async def scrape(client):
    return samples(await (await client.get("/metrics")).text())


async def test_a_scrape_follows_the_daemon(client, daemon, db):
    before = await scrape(client)
    assert all(before["coterie_requests_total", outcome] == 0 for outcome in OUTCOMES)
    assert ("coterie_budget_accounts",) not in before
    daemon.progress.frontier, daemon.progress.budget = 7, 100
    daemon.progress.waits = [HostWait("ann.example", 4e9, "rate limit"), HostWait("bob.example", 3e9, "down")]
    daemon.metrics.on_request("throttled", 0.2)
    daemon.metrics.on_waited(1.5)
    daemon.metrics.on_job("withheld", 2)
    daemon.pause()
    after = await scrape(client)
    expected = {
        ("coterie_frontier_accounts",): 7,
        ("coterie_budget_accounts",): 100,
        ("coterie_waiting_until_timestamp_seconds",): 4e9,
        ("coterie_requests_total", "throttled"): 1,
        ("coterie_wait_seconds_total",): 1.5,
        ("coterie_analysis_jobs_total", "withheld"): 1,
        ("coterie_analysis_duration_seconds_sum",): 2,
        ("coterie_phase", "paused"): 1,
        ("coterie_phase", "crawling"): 0,
        ("coterie_database_bytes", "main"): db.stat().st_size,
    }
    assert {key: after[key] for key in expected} == expected
    assert all(name.startswith("coterie_") for name, *_ in after)
    assert "example" not in str(after)


async def test_the_histogram_agrees_with_the_clients_own(client, daemon):
    name = "coterie_request_duration_seconds"
    bounds = [float(key[1]) for key in await scrape(client) if key[0] == f"{name}_bucket"]
    registry = prometheus_client.CollectorRegistry()
    peer = prometheus_client.Histogram(name, "", buckets=bounds, registry=registry)
    for seconds in (0, 0.001, 0.0011, 0.3, 1, 60, 61):
        daemon.metrics.on_request("ok", seconds)
        peer.observe(seconds)
    expected = samples(prometheus_client.generate_latest(registry).decode())
    expected.pop((f"{name}_created",), None)
    assert {
        key: value for key, value in (await scrape(client)).items() if key[0].startswith(name)
    } == expected


async def test_a_stored_crawl_reports_its_totals(connect):
    assert (await scrape(await connect()))["coterie_seals_total",] == COMMUNITIES


@pytest.mark.parametrize(
    ("phase", "status"), [("starting", 503), ("paused", 200), ("idle", 200), ("stopped", 503)]
)
async def test_a_daemon_is_healthy_before_it_is_ready(client, daemon, phase, status):
    daemon.progress.phase = phase
    assert (await client.get("/healthz")).status == 200
    assert (await client.get("/readyz")).status == status
