"""The dashboard in headless Chromium. Starting a browser is slow, so each test is a whole visit."""

import re
import time
import zipfile

import networkx
import pytest
from aiohttp import web

import coterie
from benchmarks.stored_crawl import store_crawl
from coterie.progress import HostWait
from coterie.web.server import serve_web
from tests.understanding import crawl as levelled
from tests.web.fixtures import COMMUNITIES, MARKUP, TOKEN, close_job, run_sql

expect = pytest.importorskip("playwright.async_api").expect
browser = pytest.importorskip("benchmarks.browser")
pytestmark = [pytest.mark.servers, pytest.mark.skipif(not browser.CHROMIUM, reason="chromium is not on PATH")]
expect.set_options(timeout=60_000)


@pytest.fixture
async def visit():
    """Opens a page. The test fails if a script fails, or if the page asks any other server for anything."""
    mishaps = []

    async def open_page(url, **device):
        page = await (await chromium.new_context(**device)).new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", mishaps.append)
        own = (url.partition("#")[0], "blob:", "data:")
        page.on("request", lambda request: request.url.startswith(own) or mishaps.append(request.url))
        await page.goto(url)
        return page

    async with browser.chromium() as chromium:
        open_page.chromium = chromium
        yield open_page
    assert not mishaps


@pytest.fixture
async def url(db, daemon):
    async with serve_web(db, "127.0.0.1:0", token=None, daemon=daemon) as url:
        yield url


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


async def test_watching_and_steering_a_crawl(visit, url, db, daemon):
    page = await visit(url)
    await expect(page.locator("#fetched strong")).to_have_text(f"{daemon.progress.fetched:,}")
    await expect(page.locator("#map")).to_have_attribute("data-communities", str(COMMUNITIES))

    daemon.progress.waits = [HostWait("api.example", time.time() + 1200, "rate limit")]
    await expect(page.locator("#waits")).to_contain_text(
        re.compile(r"api.example until .*, in \d+ min: rate limit")
    )
    await expect(page.locator("#phase")).to_have_text("Waiting")
    await button(page, "Pause").click()
    await expect(page.locator("#phase")).to_have_text("Paused")
    await button(page, "Resume").click()
    await expect(button(page, "Pause")).to_be_visible()
    assert daemon.progress.phase == "crawling"

    for typed, outcome in [(f"nobody {MARKUP}", f"There is no account nobody {MARKUP}."), ("ann", "Added.")]:
        await page.fill("#account", typed)
        await page.keyboard.press("Enter")
        await expect(page.locator("#start-outcome")).to_have_text(outcome)
    assert daemon.starts == ["ann"]

    await button(page, f"Community {COMMUNITIES}").click()
    close_job(db, COMMUNITIES, "failed")
    await expect(page.locator("#table-card tbody tr").first).to_contain_text("Failed")
    await expect(page.locator("#detail-state")).to_have_text("Failed")

    sizes = [str(size) for (size,) in run_sql(db, "SELECT size FROM communities ORDER BY size DESC")]
    await button(page, "Members").click()
    await expect(page.locator("#table-card td:nth-child(3)")).to_have_text(sizes[:10])
    await button(page, "Next page").click()
    await expect(page.locator("#table-card td:nth-child(3)")).to_have_text(sizes[10:20])
    await page.select_option("#filter", "withheld")
    await button(page, "Community 2").click()
    await expect(page.locator("#facts")).to_contain_text(f"Withheld: Too few members. {MARKUP}")
    assert await page.evaluate("window.injected") is None


async def test_a_release_behind_a_token_and_handles_on_request(visit, db):
    async with serve_web(db, "127.0.0.1:0", token=TOKEN, daemon=None) as url:
        page = await visit(f"{url}/#community=1")
        for token, then in [("wrong", "#token-refused"), (TOKEN, "#drawing[data-drawn]")]:
            await page.fill("#token", token)
            await page.keyboard.press("Enter")
            await expect(page.locator(then)).to_be_visible()
        await expect(page.locator("#facts")).to_contain_text("fkda, k = 2")
        await expect(page.locator("#facts .bad")).to_have_text(
            "This release gives away nearly all of its ties."
        )
        await expect(page.locator("#pause")).to_be_hidden()
        await expect(page.locator("#add-start")).to_be_hidden()

        async with page.expect_download() as download:
            await button(page, "Download release").click()
        assert "edges.csv" in zipfile.ZipFile(await (await download.value).path()).namelist()
        await button(page, "Read the report").click()
        await expect(page.frame_locator("iframe").locator("h1")).to_have_css("color", "rgb(0, 128, 128)")
        await button(page, "Close").click()

        assert "handle-1" not in await page.content()
        await page.check("#handles")
        await expect(page.locator("#starts bdi")).to_have_text(MARKUP)
        await page.fill("#search", "id-0")
        await page.keyboard.press("Enter")
        await expect(page.locator('#members [aria-current="true"] bdi')).to_have_text(MARKUP)
        assert await page.evaluate("window.injected") is None
        await page.uncheck("#handles")
        await expect(page.locator("#starts bdi")).to_have_text("Start 1")
        assert "handle-1" not in await page.content()
    await expect(page.locator("#phase")).to_have_text("Disconnected")


async def test_by_keyboard_alone(visit, url, db):
    page = await visit(f"{url}/#community=1")
    await expect(page.locator("#map")).to_have_attribute("data-communities", str(COMMUNITIES))
    await expect(page.locator("#detail-title")).to_have_text("Community 1")

    async def tab_to(selector):
        for _ in range(60):
            await page.keyboard.press("Tab")
            if await page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    await tab_to("#map")
    await page.keyboard.press("ArrowRight")
    reached = (await page.inner_text("#map-tip")).partition(":")[0]
    await page.keyboard.press("Enter")
    await expect(page.locator("#detail-title")).to_have_text(reached)
    assert reached != "Community 1"

    await tab_to('[aria-label="Community 24"]')
    close_job(db, 24, "analysed")
    await expect(page.locator('tr[data-id="24"]')).to_contain_text("Analysed")
    await page.keyboard.press("Enter")  # the row is new, and the focus is still on it
    await expect(page.locator("#detail-title")).to_have_text("Community 24")
    await tab_to("#account")


async def test_on_a_phone_in_the_dark(visit, url):
    phone = {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True}
    page = await visit(url, color_scheme="dark", **phone)
    await page.check("#handles")
    await button(page, "In community 1").tap()
    await expect(page.locator("#detail-title")).to_have_text("Community 1")
    await expect(page.locator("#drawing[data-drawn]")).to_be_in_viewport()
    assert await page.evaluate("document.documentElement.scrollWidth") == 360
    background = await page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert max(map(int, re.findall(r"\d+", background))) < 50


async def test_five_thousand_communities_keep_the_page_small(visit, tmp_path):
    store_crawl(path := tmp_path / "large.db", 5000, mean_size=8, ties_each=2)
    async with serve_web(path, "127.0.0.1:0", token=None, daemon=None) as url:
        page = await visit(url)
        await expect(page.locator("#map")).to_have_attribute("data-communities", "5000")
        await expect(page.locator("#range")).to_have_text(re.compile("of 5,000"))
        assert await page.locator("*").count() < 600
        overlaps = await page.evaluate(
            """async () => {
                const packing = new (await import("./static/packing.js")).Packing();
                for (let n = 0; n < 400; n++) packing.add({}, n % 97 ? 3 + (n * n) % 17 : 300, { x: n % 50, y: 9 });
                const overlap = (a, b) => a !== b && Math.hypot(a.x - b.x, a.y - b.y) < a.room + b.room - 0.01;
                return packing.circles.filter((a) => packing.circles.some((b) => overlap(a, b))).length;
            }"""
        )
        assert overlaps == 0


async def test_another_page_in_the_same_browser_is_shut_out(visit, url, daemon, aiohttp_server):
    async def blank(request):
        return web.Response(text="<p>Another page", content_type="text/html")

    other = web.Application()
    other.router.add_get("/", blank)
    page = await visit.chromium.new_page()
    await page.goto(str((await aiohttp_server(other)).make_url("/")))
    outcomes = await page.evaluate(
        """url => Promise.allSettled([
            fetch(`${url}/api/v1/starts?handles=true`),
            fetch(`${url}/api/v1/pause`, { method: "POST", mode: "no-cors" }),
            fetch(`${url}/api/v1/starts`, { method: "POST", mode: "no-cors", body: '{"account": "ann"}' }),
        ]).then((results) => results.map((result) => result.status))""",
        url,
    )
    assert outcomes == ["rejected"] * 3
    assert (daemon.progress.phase, daemon.starts) == ("crawling", [])


async def saved(page, name):
    async with page.expect_download() as download:
        await button(page, name).click()
    return await (await download.value).path()


@pytest.fixture
def labelled(tmp_path):
    levelled.add_profiles(path := levelled.make_crawl(tmp_path / "levels.db"))
    return path


async def test_levels_labels_a_search_and_downloads(visit, labelled):
    async with serve_web(labelled, "127.0.0.1:0", token=None, daemon=None) as url:
        page = await visit(url)
        await expect(page.locator('#map[data-wider="1"][data-labelled="4"]')).to_be_visible()
        await page.fill("#search", "user13.test")
        await page.keyboard.press("Enter")
        await expect(page.locator("#about bdi")).to_have_text(["chess", "openings"])
        rank = coterie.show("id13", db=labelled).account["rank"]
        await expect(page.locator('#members [aria-current="true"] bdi')).to_have_text(f"Member {rank}")
        await expect(page.locator("#facts")).to_contain_text("about 80%")
        assert not re.search("user1[0-2]|outsider", await page.inner_text("body"))

        await button(page, f"Open community {levelled.WIDER}").click()
        await expect(page.locator("#members-range")).to_have_text("1\u201310 of 25")
        await page.check("#handles")
        for _ in range(2):
            await button(page, "Next members").click()
        await expect(page.locator("#members tbody tr")).to_have_count(5)
        await expect(page.locator("#drawing")).to_have_attribute("data-drawn", "25")
        graph = networkx.read_gexf(await saved(page, "Download GEXF"))
        assert set(graph) == set(levelled.COMMUNITIES[levelled.WIDER])
        assert (await saved(page, "Save image")).read_bytes().startswith(b"\x89PNG")
        assert await page.evaluate("window.injected") is None

        misplaced = await page.evaluate(
            """async () => {
                const nesting = new (await import("./static/nesting.js")).Nesting();
                for (let id = 0; id < 30; id++) nesting.add({ id, level: 0, r: 3 + (id * id) % 11, links: [] });
                const ring = (id, level, size, parts) => ({ id, level, size, parts, links: [] });
                nesting.addWider([ring(30, 1, 90, [3, 9, 20]), ring(31, 1, 900, [4])]);
                nesting.addWider([ring(32, 2, 2000, [30, 3, 9, 20, 7])]);
                const all = [...nesting.bubbles.values()], apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
                const wrong = (a, b) => a.parts?.includes(b.id) ? apart(a, b) + b.r > a.r : apart(a, b) < a.r + b.r;
                const unreachable = (a) => !a.level && nesting.at(a) !== a;
                return all.filter((a) => unreachable(a) || all.some((b) => b.id < a.id && wrong(a, b))).length;
            }"""
        )
        assert misplaced == 0


async def test_the_page_of_show_searches_and_zooms_with_no_server(visit, labelled):
    coterie.show(
        "id5", db=labelled, community=levelled.WIDER, output=(path := labelled.with_name("page.html"))
    )
    page = await visit(path.as_uri())
    await expect(page.locator("#drawing")).to_have_attribute("data-drawn", "25")
    await expect(page.locator("#picked strong")).to_have_text(levelled.HOSTILE)
    await page.fill("#search", "CHESS")
    await expect(page.locator("#matches li")).to_have_count(12)
    await page.fill("#search", "user13")
    await expect(page.locator("#drawing-tip")).to_contain_text("user13.test")
    whole = (await saved(page, "Save image")).read_bytes()
    await button(page, "Zoom in").click()
    assert (await saved(page, "Save image")).read_bytes() != whole
    assert await page.evaluate("window.injected") is None
