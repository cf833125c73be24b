import asyncio

import pytest

from tests.support.quotes import poll_once, poller_for
from tests.support.servers import Reply


@pytest.fixture
def waits(monkeypatch):
    """Records what the poller would sleep, instead of sleeping."""
    asked, sleep = [], asyncio.sleep

    async def record(seconds):
        asked.extend([seconds] if seconds > 0 else [])
        await sleep(0)

    monkeypatch.setattr(asyncio, "sleep", record)
    return asked


def kraken(request):
    pairs = request.path.partition("pair=")[2].split(",")
    if "BAD" in pairs:
        return {"error": ["EQuery:Unknown asset pair"]}
    return {"error": [], "result": {pair: {"b": ["1"], "a": ["1"]} for pair in pairs}}


async def test_one_bad_symbol_is_found_and_then_left_out_of_the_batch(serve, waits):
    server = serve(kraken)
    poller = poller_for(server, [{"type": "kraken", "symbol": s} for s in ("A", "BAD", "C", "D")])
    a, bad, c, d = await poll_once(poller)
    assert (a.price, bad, c.price, d.price) == (1, "EQuery:Unknown asset pair", 1, 1)
    assert all(wait <= 1 for wait in waits) and len(waits) == len(server.requests) - 1
    server.requests.clear()
    assert len(await poll_once(poller)) == 3
    assert [request.path for request in server.requests] == ["/0/public/Ticker?pair=A,C,D"]


@pytest.mark.parametrize(
    ("reply", "least"),
    [(Reply(429, "", [("Retry-After", "300")]), 200), (Reply(418, ""), 60), (Reply(429, ""), 10)],
)
async def test_a_rate_limit_ends_the_poll_and_delays_the_next(serve, waits, reply, least):
    server = serve(lambda request: reply)
    poller = poller_for(server, [{"type": "coinbase", "symbol": s} for s in "ABC"])
    assert ["rate limited" in error for error in await poll_once(poller)] == [True] * 3
    assert len(server.requests) == 1
    await poll_once(poller)
    assert waits[0] > least


async def test_a_base_url_may_already_hold_the_api_prefix(serve):
    server = serve(kraken)
    source = {"type": "kraken", "symbol": "A", "base_url": f"{server.url}/0/public/"}
    await poll_once(poller_for(server, [source]))
    assert server.requests[0].path == "/0/public/Ticker?pair=A"


async def test_a_passing_404_is_not_blamed_on_the_symbols(serve, waits):
    server = serve(lambda request: Reply(404, "<html>"))
    poller = poller_for(server, [{"type": "kraken", "symbol": s} for s in "ABC"])
    await poll_once(poller)
    server.answer = kraken
    assert [quote.price for quote in await poll_once(poller)] == [1, 1, 1]
