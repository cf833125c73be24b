import asyncio

import pytest

from oracle_watchdog.agent.ticker import Ticker


class LoopClock:
    def now(self):
        return asyncio.get_running_loop().time()


@pytest.mark.looptime
@pytest.mark.parametrize(("hurried_at", "ticks_at"), [(0, 0.25), (0.6, 0.75), (0.9, 1), (5, 1)])
async def test_a_hurried_tick_comes_on_the_next_quarter_second(hurried_at, ticks_at):
    ticker = Ticker(clock := LoopClock())
    asyncio.get_running_loop().call_later(hurried_at, ticker.hurry)
    await ticker.wait()
    assert clock.now() - ticker.ticked_at == pytest.approx(ticks_at)
