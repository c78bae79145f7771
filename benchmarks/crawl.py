"""The whole daemon beside Scrapy with JOBDIR, against one loopback server; and how early it first releases.

python -m benchmarks.crawl
"""

import sys
import tempfile
from collections.abc import AsyncIterator, Iterator
from pathlib import Path

from benchmarks.datasets import data_path
from benchmarks.processes import coterie, measured, planted_file, simulated
from coterie import status

ACCOUNTS, IN_FLIGHT = 30_000, 32


def crawl_with_scrapy(url: str, folder: str) -> None:
    """It follows friends and writes each list to a file, and may be resumed. It neither scores nor seals."""
    import scrapy
    from scrapy.crawler import CrawlerProcess

    class Friends(scrapy.Spider):
        name = "friends"

        async def start(self) -> AsyncIterator[scrapy.Request]:
            self.state["seen"] = {"1"}  # far quicker than leaving repeats to Scrapy's filter
            yield scrapy.Request(f"{url}/accounts/1/friends")

        def parse(self, response: scrapy.http.TextResponse) -> Iterator[object]:
            friends = [friend["id"] for friend in response.json()["friends"]]
            yield {"url": response.url, "friends": friends}
            for friend in set(friends) - self.state["seen"]:
                self.state["seen"].add(friend)
                yield scrapy.Request(f"{url}/accounts/{friend}/friends")

    process = CrawlerProcess(
        {
            "JOBDIR": f"{folder}/job",
            "FEEDS": {f"{folder}/lists.jsonl": {"format": "jsonlines"}},
            "CONCURRENT_REQUESTS": IN_FLIGHT,
            "CONCURRENT_REQUESTS_PER_DOMAIN": IN_FLIGHT,
            "CONCURRENT_ITEMS": 1,  # the default starts 100 tasks for each reply, which halves its speed
            "DOWNLOAD_DELAY": 0,
            "COOKIES_ENABLED": False,
            "LOG_LEVEL": "WARNING",
            "TELNETCONSOLE_ENABLED": False,
        }
    )
    process.crawl(Friends)
    process.start()


def speed(folder: Path) -> None:
    with simulated(planted_file(folder, ACCOUNTS)) as url:
        run = coterie("run", url, "--start", 1, "--concurrency", IN_FLIGHT, "--release", "none", "--db")
        measured([*run, str(folder / "warm.db"), "--budget", "1000"])
        # Three short runs to Scrapy's long one, so that a passing stall of the machine weighs alike on both.
        ours = [measured([*run, str(folder / f"crawl-{number}.db")]).seconds for number in range(3)]
        theirs = measured([sys.executable, "-m", "benchmarks.crawl", url, str(folder)]).seconds
    found, mean = status(folder / "crawl-0.db"), sum(ours) / len(ours)
    assert found["fetched"] == len((folder / "lists.jsonl").read_text().splitlines()) == ACCOUNTS
    each = ", ".join(f"{seconds:.1f}" for seconds in ours)
    print(
        f"Coterie  {ACCOUNTS / mean:6,.0f} accounts a second ({each} s), {found['sealed']} communities sealed"
    )
    print(f"Scrapy   {ACCOUNTS / theirs:6,.0f} accounts a second")
    print(f"Coterie is {theirs / mean:.1f} times as fast")


def first_release(folder: Path) -> None:
    db, fetched_by_then = folder / "enron.db", []

    def watch() -> None:
        if not fetched_by_then and any(folder.glob("enron-releases/release-*")):
            fetched_by_then.append(status(db)["fetched"])

    with simulated(data_path("email-enron.edges.gz")) as url:
        usage = measured(coterie("run", url, "--start", 1, "--db", db), watch)
    found = status(db)
    print(
        f"email-enron: first release with {fetched_by_then[0] / found['fetched']:.1%} of the accounts fetched; "
        f"{found['ties']:,} ties, {found['sealed']} sealed and {found['released']} released in {usage.seconds:.0f} s"
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        crawl_with_scrapy(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            speed(Path(scratch))
            first_release(Path(scratch))
