import pytest

from oracle_watchdog.config.process import Shard
from oracle_watchdog.core.engine import Engine
from oracle_watchdog.rulebook.shard import narrow
from tests.support.rules import ADDRESS, NOWHERE, rulebook, rules_for


@pytest.mark.parametrize("total", [1, 2, 3, 7, 50])
def test_every_feed_and_oracle_alerts_on_exactly_one_shard(total):
    feeds = {f"F{n}": {"heartbeat": 60, "reference": "R"} for n in range(30)}
    references = {"R": {"sources": [{"type": "feed", "feed": "o:F0"}]}}
    oracle = {"type": "ifa", "address": ADDRESS, "feeds": feeds}
    book = rulebook(rules_for(NOWHERE, oracle, references=references))
    alerting = []
    for number in range(total):
        part = narrow(book, Shard(number, total))
        engine = Engine([chain.rule for chain in part.chains], part.references)
        assert not engine.feeds or "o:F0" in engine.feeds
        alerting += [
            m.key for m in engine.monitors if m.kinds and m.key.startswith(("feed", "oracle"))
        ]
    assert sorted(alerting) == sorted(["oracle/o", *(f"feed/o:{name}" for name in feeds)])


def test_the_hash_is_stable_across_releases():
    assert [Shard(n, 3).owns("ifa:USDT/USD") for n in range(3)] == [True, False, False]
