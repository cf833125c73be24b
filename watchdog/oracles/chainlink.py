"""Chainlink Data Feeds: prices from each feed's proxy, logs from the aggregator behind it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from operator import ne

from ..chains.abi import Call, Log, address, call, scaled, sint, topic, uint
from ..chains.switch import Switch
from ..config.feed import FeedSettings
from ..config.section import setting
from ..config.values import Address
from ..core.alerts import Kind
from ..core.observations import Head, Reading, Update
from ..core.rules import FeedRule
from .admin_events import COMMON_EVENTS, Administered, replaces
from .base import Feed, Origin
from .chainlink_proxy import AGGREGATOR_CONFIRMED, Proxy
from .evm import Answers, Events, EvmOracle, EvmSettings
from .inspection import OPTIONAL, RUNBOOK, price_cap
from .lookalikes import Lookalikes

ANSWER_UPDATED = topic("AnswerUpdated(int256,uint256,uint256)")
# Look-alike contracts have no phases to show a change, so a few set-ups are read on each poll.
_RECHECKED_A_POLL = 10
_ADMIN_EVENTS = {**COMMON_EVENTS, AGGREGATOR_CONFIRMED: replaces("aggregator", old=0, new=1)}
_CHECKS = ((Kind.SAFEGUARD, price_cap),)


class ChainlinkFeed(FeedSettings):
    address: Address = setting(..., "The feed's proxy.")

    def extend(self, rule: FeedRule) -> FeedRule:
        return replace(rule, protocol_checks=_CHECKS)


class Chainlink(EvmOracle[EvmSettings, ChainlinkFeed]):
    settings_model = EvmSettings
    feed_model = ChainlinkFeed
    logs_prices = True
    admin_events = _ADMIN_EVENTS
    runbook = RUNBOOK
    optional_getters = OPTIONAL | {
        call("", getter).data for getter in ("aggregator()", "minAnswer()", "maxAnswer()")
    }

    def __init__(self, name: str, settings: EvmSettings, feeds: Sequence[Feed[ChainlinkFeed]]):
        super().__init__(name, settings, feeds)
        self._proxies = [Proxy(feed.subject, feed.settings.address) for feed in feeds]
        self._latest = [proxy.latest for proxy in self._proxies]
        self._lookalikes = Lookalikes(self._latest)
        self._turn = 0
        # As of the last poll: its block, its answers, and each proxy's answer and reading.
        self._head = Head(0, 0)
        self._read_from: Answers = {}
        self._answers: list[bytes | None] = [None] * len(feeds)
        self._readings = {proxy.subject: proxy.reading for proxy in self._proxies}
        # Those whose reading may change although their answer does not.
        self._unsteady = self._proxies
        self._index_aggregators()

    @staticmethod
    def origin(settings: EvmSettings, feed: Feed[ChainlinkFeed]) -> Origin:
        return Origin(feed.settings.address)

    def calls(self, answers: Answers) -> list[Call]:
        stirred = self._unsteady if answers is self._read_from else self._stirred(answers)[0]
        due = self._setups_due(stirred, answers)
        setups = [item for proxy in due for item in proxy.setup_calls(answers)]
        setups += [item for proxy in due for item in proxy.superseded_calls(answers)]
        return [*self._latest, *setups, *self._lookalikes.calls(answers)]

    def later_calls(self, answers: Answers, head: Head) -> Iterator[Call]:
        return self._lookalikes.later_calls(answers, head)

    def read(self, answers: Answers, head: Head) -> dict[str, Reading]:
        (stirred, self._answers), moved = self._stirred(answers), False
        due = self._setups_due(stirred, answers)
        for proxy in (*stirred, *due):
            proxy.stood_until(self._head.number)
        for proxy in due:
            setup, target, swaps = proxy.setup, proxy.target, len(proxy.swaps)
            proxy.read_setup(answers, head)
            if (setup, target, swaps) != (proxy.setup, proxy.target, len(proxy.swaps)):
                stirred[proxy] = moved = True
        if moved:
            self._index_aggregators()
        self._turn += _RECHECKED_A_POLL
        if self._turn >= len(self._proxies):
            self._turn = 0
        lookalikes, readings = self._lookalikes, self._readings
        lookalikes.read(answers, head)
        for proxy in stirred:
            # A false time moves with the chain's, so one that has just stood still is true.
            has_stood = proxy.answered_at < self._head.time
            proxy.decode(answers[proxy.latest], head.time)
            readings[proxy.subject] = (
                proxy.reading
                if has_stood and not lookalikes.is_watching(proxy.address)
                else lookalikes.correct(proxy.address, proxy.reading, answers, head)
            )
        self._unsteady = [p for p in stirred if not p.setup or lookalikes.is_watching(p.address)]
        self._head, self._read_from = head, answers
        return readings.copy()

    def log_addresses(self) -> Collection[str]:
        return self._behind.keys()

    def log_topics(self) -> Collection[bytes]:
        return (ANSWER_UPDATED,)

    def events(self, log: Log) -> Events:
        if not (served := self._serving(log)):
            return ()
        time, answer = int.from_bytes(log.data[:32]), int.from_bytes(log.topics[1], signed=True)
        return [(to, Update(time, scaled(answer, -decimals))) for to, decimals in served.items()]

    def updated_by(self, log: Log) -> Collection[str]:
        return self._serving(log)

    def administered(self) -> Iterator[Administered]:
        return iter(self._administered)

    def switches(self) -> list[Switch]:
        return [swap.switch for _, swap in self._swaps]

    def switch_events(self, switch: Switch) -> Events:
        price, time = sint(switch.first_answer, 1), uint(switch.first_answer, 3)
        for proxy, swap in self._swaps:
            if swap.switch is switch and price is not None and time:
                yield proxy.subject, Update(time, scaled(price, -swap.new_decimals))

    def recall_calls(self) -> Iterator[Call]:
        for proxy in self._proxies:
            if proxy.setup and proxy.setup.aggregator:
                yield from proxy.own_calls

    def recall(self, answers: Answers, block: int, head: Head) -> None:
        for proxy in self._proxies:
            decimals, aggregator = (answers.get(item) for item in proxy.own_calls)
            if not proxy.swaps and (places := uint(decimals)) is not None and places <= 255:
                proxy.note_swap(address(aggregator), places, block, head)
        self._index_aggregators()

    def _serving(self, log: Log) -> dict[str, int]:
        """The subjects that served the price in a log, if it holds one, with their decimals."""
        served = {}
        if len(log.topics) == 3 and log.topics[0] == ANSWER_UPDATED and len(log.data) >= 32:
            for proxy in self._behind.get(log.address, ()):
                if (decimals := proxy.decimals_if_served(log)) is not None:
                    served[proxy.subject] = decimals
        return served

    def _stirred(self, answers: Answers) -> tuple[dict[Proxy, bool], list[bytes | None]]:
        """The only proxies that a poll need look at, and every proxy's answer."""
        latest = [*map(answers.get, self._latest)]
        changed = compress(self._proxies, map(ne, latest, self._answers))
        return dict.fromkeys([*changed, *self._unsteady], True), latest

    def _setups_due(self, stirred: Iterable[Proxy], answers: Answers) -> list[Proxy]:
        changed = [proxy for proxy in stirred if proxy.needs_setup(answers)]
        return changed + self._proxies[self._turn : self._turn + _RECHECKED_A_POLL]

    def _index_aggregators(self) -> None:
        self._behind: dict[str, list[Proxy]] = defaultdict(list)
        self._administered = [Administered(proxy.address, proxy.subject) for proxy in self._proxies]
        for proxy in self._proxies:
            if proxy.setup and (aggregator := proxy.setup.aggregator):
                self._administered.append(Administered(aggregator, proxy.subject, "aggregator"))
            current = [proxy.setup.aggregator or proxy.address] if proxy.setup else []
            for aggregator in {*current, *(swap.old_aggregator for swap in proxy.swaps)}:
                self._behind[aggregator].append(proxy)
        self._swaps = [(proxy, swap) for proxy in self._proxies for swap in proxy.swaps]
