"""A seeded sequence of incidents, played against the real process."""

import random
import time

from oracle_watchdog.demo.contracts import ifa_update
from tests.support.desk import Desk
from tests.support.process import AgentProcess, eventually
from tests.support.rules import write_rules
from tests.support.servers import RpcProxy, Server

# Four feeds alert one by one. The six of a second oracle move together, as a group.
SINGLES = ["F0", "F1", "F2", "F3"]
GROUP = [f"G{n}" for n in range(6)]
PRICES = ["1", "1", "0.99", "0.97", "0", "spike"]


def story(seed, length):
    chance = random.Random(seed)
    return [
        (GROUP, chance.choice(PRICES[:4]))
        if chance.random() < 0.2
        else ([chance.choice(SINGLES)], chance.choice(PRICES))
        for _ in range(length)
    ] + [(SINGLES, "1"), (GROUP, "1")]


class Stage:
    def __init__(self, chain, folder):
        self.chain = chain
        self.desk = Desk(chain, Server)
        self.proxy = RpcProxy(chain.anvil.port)
        self.receivers = {"pagerduty": self.desk.pagerduty, "slack": self.desk.slack}
        self.prices = {}
        self._times = {}
        self._group_contract = chain.ifa()
        self.publish(SINGLES + GROUP, "1")
        rules = self.desk.rules(len(SINGLES), self.proxy.url, {"poll": "50ms", "down_after": "1h"})
        # With a window, one spike makes later updates jumps too, and timing decides how many.
        rules["defaults"]["jump_window"] = 0
        feeds = {feed: {"peg": 1} for feed in GROUP}
        rules["oracles"]["g"] = rules["oracles"]["o"] | {
            "address": self._group_contract,
            "feeds": feeds,
        }
        self.agent = AgentProcess(write_rules(folder / "rules.yaml", rules)).start()
        self.catch_up()

    def close(self):
        self.agent.kill()
        for server in (self.proxy, *self.receivers.values()):
            server.close()

    def publish(self, feeds, price):
        if price == "spike":
            # Ten times the last good price and back, inside one block.
            steps = [("10", feeds[0]), (self.prices[feeds[0]], feeds[0])]
        else:
            steps = [(price, feed) for feed in feeds]
        self.chain.send(*(self._update(feed, value) for value, feed in steps))

    def catch_up(self):
        head = int(self.chain.anvil.rpc("eth_blockNumber"), 16)
        eventually(lambda: self.agent.metric("chain_events_block") == head, 90)
        self.agent.wait_polls(2)

    def drain(self):
        eventually(lambda: self.agent.metric("outbox_messages") == 0, 180)

    def _update(self, feed, price):
        self.prices[feed] = price
        at = self._times[feed] = max(self._times.get(feed, 0) + 1, int(time.time()) - 400)
        return ifa_update(
            self._group_contract if feed in GROUP else self.desk.contract, feed, price, at
        )
