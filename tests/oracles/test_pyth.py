import time
from decimal import Decimal

from oracle_watchdog.demo.contracts import write
from tests.support.rules import rules_for

ID = bytes.fromhex("00ab" * 16)


async def test_a_feeds_life(chain, watching):
    contract, now = chain.place("Pyth"), int(time.time())
    feed = {"id": ID.hex(), "heartbeat": "1h"}
    oracle = {"type": "pyth", "address": contract, "feeds": {"X": feed}}
    feeds = watching(rules_for(chain.anvil.url, oracle))

    def push(price, confidence, at):
        return write(
            contract, "push(bytes32,int64,uint64,int32,uint64)", ID, price, confidence, -5, at
        )

    assert await feeds.step() == ["INVALID critical"]
    assert "never pushed" in feeds.summary("INVALID")
    chain.send(push(108000, 10, now - 9))
    assert await feeds.step() == ["INVALID resolved"]
    assert feeds.reading("X").price == Decimal("1.08")
    chain.send(push(108000, 5400, now - 8))
    assert await feeds.step() == ["INVALID warning"]
    chain.send(push(1, 10, now - 1), push(108000, 10, now))
    assert await feeds.step() == ["INVALID resolved", "JUMP critical"]
