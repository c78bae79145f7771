"""The pacer against a limiter, on a clock that the test moves."""

import asyncio
import random
import selectors
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from coterie.crawler import pacing
from coterie.crawler.pacing import Pacer, parse_moment


class JumpingLoop(asyncio.SelectorEventLoop):
    """Skips to the next timer instead of sleeping."""

    now = 0.0

    def __init__(loop):
        class Selector(selectors.SelectSelector):
            def select(self, timeout):
                loop.now += timeout
                return []

        super().__init__(Selector())

    def time(self):
        return self.now


def run_against_limiter(monkeypatch, *, workers, aligned, skew, limit=300, window=300, windows=6):
    loop, luck = JumpingLoop(), random.Random(1)
    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=loop.time, time=lambda: 1.8e9 + loop.now))
    server = SimpleNamespace(left=0, reset=0, accepted=0, refused=0)

    def answer():
        now = 1.8e9 + skew + loop.now
        if now >= server.reset:
            server.left, server.reset = limit, (now // window + 1) * window if aligned else int(now) + window
        server.left -= 1
        server.accepted += server.left >= 0
        server.refused += server.left < 0
        return server.left >= 0, {
            "Date": formatdate(int(now), usegmt=True),
            "RateLimit-Limit": str(limit),
            "RateLimit-Remaining": str(max(server.left, 0)),
            "RateLimit-Reset": str(int(server.reset)),
        }

    async def work(pacer):
        quotas = pacer.quotas("")
        while True:
            await pacer.take_turn(quotas)
            await asyncio.sleep(luck.uniform(0.01, 0.3))
            accepted, headers = answer()
            await asyncio.sleep(luck.uniform(0.01, 0.3))
            pacer.finish(quotas, headers)
            pacer.accepted() if accepted else pacer.refused(quotas[-1], headers, 1)

    async def main():
        pacer = Pacer(None, lambda *_: None, lambda _: None)
        await asyncio.wait(
            [asyncio.create_task(work(pacer)) for _ in range(workers)], timeout=window * windows
        )

    with asyncio.Runner(loop_factory=lambda: loop) as runner:
        runner.run(main())
    return server.accepted / (limit * windows), server.refused


@pytest.mark.parametrize("workers", [1, 32])
@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("skew", [0, -7200.4, 21_600.7])
def test_an_announced_limit_is_used_up_and_never_passed(monkeypatch, workers, aligned, skew):
    used, refused = run_against_limiter(monkeypatch, workers=workers, aligned=aligned, skew=skew)
    assert used >= 0.99 and refused == 0


@pytest.mark.parametrize("text", [None, "", "soon", "nan", "inf", "2026-13-45", "9" * 400])
def test_a_time_that_makes_no_sense_is_no_time(text):
    assert parse_moment(text, 1.8e9) is None


def test_an_http_date():
    assert parse_moment("Wed, 21 Oct 2015 07:28:00 GMT", 0) == 1445412480


async def test_a_lane_that_is_spent_does_not_hold_up_other_requests():
    pauses = []
    pacer = Pacer(None, lambda seconds, _: pauses.append(round(seconds, -1)), lambda _: None)
    paging, plain = pacer.quotas("paging"), pacer.quotas("")
    await pacer.take_turn(paging)
    pacer.finish(paging, {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": "900"})
    await pacer.take_turn(plain)
    assert not pauses
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(pacer.take_turn(paging), 0.05)
    assert pauses == [900]
