"""The whole daemon beside Scrapy, against a loopback server of neither's; and how early it first releases.

python -m benchmarks.crawl [--against REVISION]
"""

import argparse
import sys
import tempfile
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from statistics import mean

from benchmarks.datasets import data_path
from benchmarks.processes import Usage, coterie, measured, planted_file, served, simulated, source_of
from coterie import status
from coterie.cli.common import print_table

ACCOUNTS, IN_FLIGHT = 30_000, 32


def crawl_with_scrapy(url: str, folder: str) -> None:
    """It follows friends and may be resumed. It stores no tie, and neither scores nor seals."""
    import scrapy
    from scrapy.crawler import CrawlerProcess

    class Friends(scrapy.Spider):
        name = "friends"

        async def start(self) -> AsyncIterator[scrapy.Request]:
            self.state["seen"] = {"1"}  # far quicker than leaving repeats to Scrapy's filter
            yield scrapy.Request(f"{url}/accounts/1/friends")

        def parse(self, response: scrapy.http.TextResponse) -> Iterator[object]:
            friends = [friend["id"] for friend in response.json()["friends"]]
            for friend in set(friends) - self.state["seen"]:
                self.state["seen"].add(friend)
                yield scrapy.Request(f"{url}/accounts/{friend}/friends")

    process = CrawlerProcess(
        {
            "JOBDIR": f"{folder}/job",
            "CONCURRENT_REQUESTS": IN_FLIGHT,
            "CONCURRENT_REQUESTS_PER_DOMAIN": IN_FLIGHT,
            "CONCURRENT_ITEMS": 1,  # the default starts 100 tasks for each reply, which halves its speed
            "DOWNLOAD_DELAY": 0,
            "COOKIES_ENABLED": False,
            "LOG_LEVEL": "WARNING",
            "TELNETCONSOLE_ENABLED": False,
        }
    )
    process.crawl(crawler := process.create_crawler(Friends))
    process.start()
    assert crawler.stats.get_value("response_received_count") == ACCOUNTS


def speed(folder: Path, against: str | None) -> None:
    with served([sys.executable, "-m", "benchmarks.bare_server", str(planted_file(folder, ACCOUNTS))]) as url:
        run = coterie("run", url, "--start", 1, "--concurrency", IN_FLIGHT, "--release", "none", "--db")

        def crawl(name: str, repeats: int, **options: object) -> list[Usage]:
            measured([*run, str(folder / f"{name}-warm.db"), "--budget", "1000"], **options)
            return [
                measured([*run, str(folder / f"{name}-{number}.db")], **options) for number in range(repeats)
            ]

        # Short runs before and after Scrapy's long one, so that a slow spell of the machine weighs alike on both.
        runs = {"Coterie": crawl("crawl", 2)}
        runs["Scrapy"] = [
            theirs := measured([sys.executable, "-m", "benchmarks.crawl", "--spider", url, str(folder)])
        ]
        runs["Coterie"] += crawl("later", 2)
        if against:
            runs[against] = crawl("earlier", 2, env=source_of(against, folder), cwd=folder)
    found, rows = status(folder / "crawl-0.db"), []
    assert found["fetched"] == ACCOUNTS
    for name, usages in runs.items():
        seconds, cpu_seconds = mean(one.seconds for one in usages), mean(one.cpu_seconds for one in usages)
        rows.append(
            (name, round(ACCOUNTS / seconds), theirs.seconds / seconds, theirs.cpu_seconds / cpu_seconds)
        )
    print_table(["", "accounts a second", "times Scrapy's speed", "by the daemon's CPU time"], rows)
    print(f"Coterie sealed {found['sealed']} communities on the way")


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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="REVISION", help="also crawl with this git revision")
    parser.add_argument("--spider", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.spider:
        crawl_with_scrapy(*arguments.spider)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            speed(Path(scratch), arguments.against)
            first_release(Path(scratch))
