"""An IFÁ contract with its feeds, and the receivers that an agent for it would have."""

import time

from oracle_watchdog.demo.contracts import ifa_update

from .rules import rules_for
from .servers import pages

ROUTING_KEY = "R0ut1ngKey" + "0" * 22


class Desk:
    def __init__(self, chain, serve):
        self.chain = chain
        self.contract = chain.ifa()
        self.pagerduty, self.slack = serve(), serve()

    def publish(self, *feeds, price=1, age=0):
        at = time.time() - age
        self.chain.send(*(ifa_update(self.contract, f"F{n}", price, at) for n in feeds))

    def rules(self, count=3, rpc=None, chain=None, **sections):
        feeds = {f"F{n}": {"peg": 1} for n in range(count)}
        receivers = {
            "oncall": {"type": "pagerduty", "url": self.pagerduty.url, "routing_key": ROUTING_KEY},
            "ops": {"type": "slack", "url": f"{self.slack.url}/services/T0/B0/W3bhookSecret"},
        }
        sections = {
            "receivers": receivers,
            "defaults": {"heartbeat": "1h", "clear_after": 0},
        } | sections
        oracle = {"type": "ifa", "address": self.contract, "feeds": feeds}
        return rules_for(rpc or self.chain.anvil.url, oracle, chain, **sections)

    def pages(self):
        return [f"{action} {key}" for action, key in pages(self.pagerduty)]

    def chat(self):
        return [body["text"] for body in self.slack.bodies()]
