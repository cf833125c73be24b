"""The registry entry of `call`, and its fallback events."""

import re
from collections.abc import Collection, Sequence
from functools import cache

from eth_hash.auto import keccak

from ...chains.abi import Call, Log, uint, word
from ...core.observations import Fallback, Head, OracleFacts, Reading, Recovery
from ..base import Feed, Origin
from ..evm import Answers, Events, EvmOracle
from ..inspection import OPTIONAL, RUNBOOK, Inspection
from ..links import LinkReader
from .getter import Getter
from .settings import CallFeed, CallSettings

_TAKES_TEXT_FIRST = re.compile(r"[^(]*\((string|bytes)[,)]")


class ViewCall(EvmOracle[CallSettings, CallFeed]):
    settings_model = CallSettings
    feed_model = CallFeed
    runbook = RUNBOOK
    optional_getters = OPTIONAL

    def __init__(self, name: str, settings: CallSettings, feeds: Sequence[Feed[CallFeed]]):
        super().__init__(name, settings, feeds)
        self._getters = [Getter(feed, self.origin(settings, feed).contract) for feed in feeds]
        self._links = LinkReader(settings.links, settings.address or "")
        self._inspections = cache(Inspection)
        self._with_events = [
            getter for getter in self._getters if getter.feed.settings.fallback_event
        ]
        if self._with_events:
            # A fallback lasts until an event ends it, so an old event may tell the present state.
            self.catch_up = 86400

    @staticmethod
    def origin(settings: CallSettings, feed: Feed[CallFeed]) -> Origin:
        if not (contract := feed.settings.address or settings.address):
            raise ValueError("needs `address`, here or on its oracle")
        calldata = feed.settings.ask(contract).data.hex()
        return Origin(contract, f"{calldata}/{feed.settings.price}/{feed.settings.decimals}")

    def calls(self, answers: Answers) -> list[Call]:
        found = [item for getter in self._getters for item in getter.calls()]
        inside = [item for each in self._in_use(answers).values() for item in each.calls(answers)]
        return found + self._links.calls + inside

    def later_calls(self, answers: Answers, head: Head) -> list[Call]:
        return [item for getter in self._getters for item in getter.later_calls(answers, head)]

    def subjects_of(self, item: Call) -> list[str]:
        return [getter.feed.subject for getter in self._getters if item in getter.calls()]

    def read(self, answers: Answers, head: Head) -> dict[str, Reading]:
        inspections = self._in_use(answers)
        for inspection in inspections.values():
            inspection.read(answers, head.time)
        return {g.feed.subject: g.read(answers, head, inspections) for g in self._getters}

    def facts(self, answers: Answers) -> OracleFacts:
        identity, drift = self._links.read(answers)
        return super().facts(answers)._replace(identity=tuple(identity.items()), extra=drift)

    def log_addresses(self) -> list[str]:
        return [getter.contract for getter in self._with_events]

    def log_topics(self) -> Collection[bytes]:
        feeds = [getter.feed.settings for getter in self._with_events]
        return {event for f in feeds for event in (f.fallback_event, f.recovery_event) if event}

    def tells_state_in_logs(self) -> bool:
        return bool(self._with_events)

    def events(self, log: Log) -> Events:
        here = [getter.feed for getter in self._with_events if getter.contract == log.address]
        # Where one contract serves several assets, an event usually names the one it concerns.
        named = [feed for feed in here if _is_named(feed.settings, log)]
        has_indexed = len(log.topics) > 1
        for feed in named or [feed for feed in here if not (has_indexed and feed.settings.args)]:
            if log.topics[:1] == (feed.settings.fallback_event,):
                yield feed.subject, Fallback(log.time)
            elif log.topics[:1] == (feed.settings.recovery_event,):
                yield feed.subject, Recovery(log.time)

    def _in_use(self, answers: Answers) -> dict[str, Inspection]:
        contracts = (each for getter in self._getters for each in getter.to_inspect(answers))
        return {contract: self._inspections(contract) for contract in contracts}


def _is_named(feed: CallFeed, log: Log) -> bool:
    """Whether a log holds the feed's first argument."""
    arguments = feed.encoded_args
    if _TAKES_TEXT_FIRST.match(feed.function):
        # The first word only says where the text is. A topic holds its hash.
        tail = arguments[uint(arguments) :]
        text = tail[32:][: uint(tail)]
        return keccak(text) in log.topics[1:] or word(len(text)) + text in log.data
    words = (log.data[at : at + 32] for at in range(0, len(log.data), 32))
    return arguments[:32] in (*log.topics[1:], *words)
