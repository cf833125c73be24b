import pytest

from oracle_watchdog import net
from tests.support.servers import Reply

THEN = "Sun, 06 Nov 1994 08:49:37 GMT"


@pytest.mark.parametrize(
    ("retry_after", "date", "wait"),
    [
        ("7", "never", 7),
        ("Sun, 06 Nov 1994 08:50:07 GMT", THEN, 30),
        ("Sun Nov  6 08:50:07 1994", THEN, 30),
        ("Sun, 06 Nov 1994 08:00:00 GMT", THEN, None),
        (THEN, "never", None),
        ("nan", THEN, None),
        ("soon", THEN, None),
    ],
)
async def test_a_retry_after_date_counts_from_the_servers_clock(serve, retry_after, date, wait):
    server = serve(lambda _: Reply(429, "slow down", (("Retry-After", retry_after),)))
    server._server.RequestHandlerClass.date_time_string = lambda *_: date
    async with net.new_session() as session:
        assert (await net.request(session, "GET", server.url)).retry_after == wait
