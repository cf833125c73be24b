"""How soon PagerDuty hears of a bad block, and of a deadline."""

import random
import time
from contextlib import closing

from oracle_watchdog.demo.contracts import chainlink_update
from tests.support.process import eventually
from tests.support.servers import Server

from .rig import percentile, rig

POLL = 1.0


def _receivers(pagerduty: Server) -> dict[str, object]:
    return {"oncall": {"type": "pagerduty", "url": pagerduty.url, "routing_key": "k" * 32}}


def bad_block(websocket: bool, samples: int = 100, count: int = 500) -> dict[str, float]:
    """Timed from just before the transaction is sent, so mining counts against the agent."""
    chance, delays = random.Random(1), []
    with rig(count) as feeds, closing(Server()) as pagerduty:
        chain = {"poll": f"{POLL}s"} | (
            {"ws": feeds.chain.anvil.url.replace("http", "ws")} if websocket else {}
        )
        with feeds.agent(chain, receivers=_receivers(pagerduty)):
            for number, proxy in enumerate(feeds.proxies[:samples]):
                time.sleep(chance.uniform(0, POLL))
                sent = time.time()
                feeds.chain.send(chainlink_update(proxy, 1900, sent))
                eventually(lambda number=number: len(pagerduty.accepted) > number)
                delays.append(1000 * (pagerduty.accepted[number].time - sent))
    return {
        f"{name} ms": percentile(delays, share)
        for name, share in (("p50", 0.5), ("p99", 0.99), ("max", 1))
    }


def deadlines(each: int = 4, count: int = 500) -> dict[str, float]:
    """The worst lateness with a one-hour poll. Under five of a kind, so that none is grouped."""
    with (
        rig(count) as feeds,
        closing(Server()) as pagerduty,
        closing(Server(lambda request: {"price": 2000})) as market,
    ):
        # Past the 15 s in which the agent waits for a second block to date the first.
        start = int(time.time()) + 30
        due = {f"STALE/o:F{n}": start + 2 * n for n in range(each)}
        due |= {f"DELAYED/o:F{n}": start + 2 * n for n in range(each, 2 * each)}
        feeds.chain.send(
            *(chainlink_update(p, 2000, start - 30) for p in feeds.proxies[2 * each :])
        )
        for (key, at), proxy in zip(due.items(), feeds.proxies, strict=False):
            price, age = (2000, 4320) if key.startswith("STALE") else (1980, 300)
            feeds.chain.send(chainlink_update(proxy, price, at - age))
        sections = {
            "defaults": {
                "heartbeat": "1h",
                "deviation": "0.5%",
                "delay_hold": "0s",
                "alerts": {"DIVERGED": "off"},
                "reference": "R",
            },
            "references": {
                "R": {"sources": [{"type": "http", "url": market.url, "price": "price"}]}
            },
        }
        with feeds.agent({"poll": "1h"}, receivers=_receivers(pagerduty), **sections):
            eventually(lambda: len(pagerduty.accepted) == len(due), 60)
    late = [(r.body["dedup_key"], r.time - due[r.body["dedup_key"]]) for r in pagerduty.accepted]
    return {
        f"{kind} ms": 1000 * max(s for key, s in late if key.startswith(kind))
        for kind in ("STALE", "DELAYED")
    }
