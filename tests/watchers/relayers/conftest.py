import pytest

from tests.support.relaying import IfaRelayer


@pytest.fixture
def relayer(desk):
    return IfaRelayer(desk)


@pytest.fixture
def watch(desk, relayer, proxy, watching):
    """Two hourly feeds, after a first look. `age` is that of F0."""

    async def start(age=60, chain=None, **oracle):
        relayer.update("F0", age)
        relayer.update("F1", age)
        rules = desk.rules(2, proxy.url, {"explorer": "https://scan.example"} | (chain or {}))
        rules["oracles"]["o"] |= oracle
        feeds = watching(rules)
        feeds.oracle = feeds.watcher.monitor.oracles["o"]
        await feeds.look()
        return feeds

    return start
