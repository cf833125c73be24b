import time

import pytest

from oracle_watchdog.demo.contracts import chainlink_update
from tests.support.rules import rules_for


class Feeds:
    """Chainlink feeds F0, F1... at 100, watched through the proxy."""

    def __init__(self, chain, watching, rpc, count, settings):
        self.chain = chain
        self.proxies = chain.chainlink([100] * count, time.time() - 60)
        self._start, self._rpc, self._settings = watching, rpc, settings
        self._time = time.time() - 50

    def watch(self):
        feeds = {
            f"F{n}": {"address": proxy.address, "heartbeat": "1h", "clear_after": 0}
            for n, proxy in enumerate(self.proxies)
        }
        rules = rules_for(self._rpc, {"type": "chainlink", "feeds": feeds}, self._settings)
        return self._start(rules)

    def publish(self, *prices, feed=0):
        """All in one block, each with a newer time."""
        times = [self._time + n for n in range(len(prices))]
        self._time += len(prices)
        proxy = self.proxies[feed]
        self.chain.send(
            *(chainlink_update(proxy, *pair) for pair in zip(prices, times, strict=True))
        )


@pytest.fixture
def feeds_of(chain, proxy, watching):
    return lambda count, rpc=None, **settings: Feeds(
        chain, watching, rpc or proxy.url, count, settings
    )
