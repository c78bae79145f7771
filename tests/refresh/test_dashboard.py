import asyncio

import networkx
import pytest

import coterie
from coterie.web.server import serve_web
from tests.crawler.networks import query

expect = pytest.importorskip("playwright.async_api").expect
browser = pytest.importorskip("benchmarks.browser")
pytestmark = [pytest.mark.servers, pytest.mark.skipif(not browser.CHROMIUM, reason="chromium is not on PATH")]


async def test_an_open_dashboard_follows_a_merge_and_draws_it(tmp_path):
    db, graph = tmp_path / "crawl.db", networkx.ring_of_cliques(8, 15)
    await coterie.crawl(graph, db=db, start="0", release="none")
    async with serve_web(db, "127.0.0.1:0", token=None, daemon=None) as url, browser.chromium() as chromium:
        page, mishaps = await chromium.new_page(), []
        page.on("pageerror", mishaps.append)
        await page.goto(f"{url}#community=0")
        await expect(page.locator("#detail-title")).to_have_text("Community 0", timeout=60_000)
        graph.add_edges_from((a, b) for a in range(15) for b in range(15, 30))
        async with page.expect_navigation(wait_until="load", timeout=120_000):
            await asyncio.to_thread(coterie.refresh, graph, db=db)
        ((successor,),) = query(db, "SELECT successor FROM successions WHERE predecessor = 0")
        await page.goto(f"{url}#community={successor}")
        await expect(page.locator("#facts svg rect")).to_have_count(3, timeout=60_000)
        await expect(page.locator("#facts")).to_contain_text(f"Community 0 merged into {successor}.")
        await page.screenshot(path=tmp_path / "dashboard.png", full_page=True)
    assert not mishaps
