"""How smooth the dashboard is with many communities, beside the same page with few, in headless Chromium."""

import argparse
import asyncio
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.async_api import Browser

import coterie
from benchmarks.browser import chromium
from benchmarks.stored_crawl import store_crawl

# One input a frame, as a mouse gives: zoom in and out, then sweep the pointer, then drag. Gives each frame's length.
EXERCISE = """async () => {
    const map = document.querySelector("#map"), box = map.getBoundingClientRect(), frames = [];
    const at = (step) => ({ clientX: box.x + box.width * (0.2 + step / 200), clientY: box.y + box.height / 2 });
    const wheel = (deltaY) => () => new WheelEvent("wheel", { ...at(40), deltaY, ctrlKey: true, cancelable: true });
    const move = (step) => new PointerEvent("pointermove", { ...at(step), pointerType: "mouse" });
    const drag = (step) => step ? move(step) : new PointerEvent("pointerdown", { ...at(0), pointerId: 1 });
    let last = await new Promise(requestAnimationFrame);
    for (const input of [wheel(-4), wheel(3), move, drag]) {
        for (let step = 0; step < 60; step++) {
            map.dispatchEvent(input(step));
            const now = await new Promise(requestAnimationFrame);
            frames.push(now - last);
            last = now;
        }
    }
    return frames;
}"""


async def measure(browser: Browser, path: Path, communities: int) -> str:
    async with coterie.serve(path) as url:
        page = await browser.new_page(viewport={"width": 1360, "height": 960})
        loads = []
        for _ in ("the server counts the links", "it has them"):
            began = time.monotonic()
            await page.goto(url)
            await page.wait_for_selector(f'#map[data-communities="{communities}"]', timeout=600_000)
            loads.append(time.monotonic() - began)
        frames = await page.evaluate(EXERCISE)
        await page.close()
    return (
        f"{communities:11,}{coterie.status(path)['ties']:12,}{loads[0]:12.1f}{loads[1]:9.1f}"
        f"{1000 / np.mean(frames):17.0f}{np.percentile(frames, 95):16.0f}"
    )


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--communities", type=int, default=5000)
    parser.add_argument("--size", type=int, default=20, help="mean accounts in each")
    parser.add_argument("--ties", type=int, default=5, help="ties for each account")
    options = parser.parse_args()
    print("communities        ties  first load   reload  frames a second  95th frame, ms")
    with tempfile.TemporaryDirectory() as folder:
        async with chromium() as browser:
            for communities in (50, options.communities):
                path = Path(folder) / f"{communities}.db"
                await asyncio.to_thread(store_crawl, path, communities, options.size, options.ties)
                print(await measure(browser, path, communities))


if __name__ == "__main__":
    asyncio.run(main())
