"""The registry entry of `call`, and its fallback events."""

from collections.abc import Collection, Sequence
from functools import cache

from ...chains.abi import Call, Log
from ...core.observations import Fallback, Head, OracleFacts, Reading, Recovery
from ..base import Feed, Origin
from ..evm import Answers, Events, EvmOracle
from ..inspection import OPTIONAL, RUNBOOK, Inspection
from ..links import LinkReader
from .getter import Getter
from .settings import CallFeed, CallSettings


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
        self._logging = [getter for getter in self._getters if getter.feed.settings.fallback_event]
        if self._logging:
            # A fallback lasts until an event ends it, so an old event may tell the present state.
            self.catch_up = 86400

    @staticmethod
    def origin(settings: CallSettings, feed: Feed[CallFeed]) -> Origin:
        feed_settings = feed.settings
        if not (contract := feed_settings.address or settings.address):
            raise ValueError("needs `address`, here or on its oracle")
        return Origin(
            contract,
            f"{feed_settings.ask(contract).data.hex()}/{feed_settings.price}/{feed_settings.decimals}",
        )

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
        return [getter.contract for getter in self._logging]

    def log_topics(self) -> Collection[bytes]:
        feeds = [getter.feed.settings for getter in self._logging]
        return {event for f in feeds for event in (f.fallback_event, f.recovery_event) if event}

    def tells_state_in_logs(self) -> bool:
        return bool(self._logging)

    def events(self, log: Log) -> Events:
        here = [getter.feed for getter in self._logging if getter.contract == log.address]
        # Where one contract serves several assets, an event usually names the one it concerns.
        words = {*log.topics[1:], *(log.data[at : at + 32] for at in range(0, len(log.data), 32))}
        named = [feed for feed in here if feed.settings.encoded_args[:32] in words]
        for feed in named or here:
            if not named and feed.settings.args and len(log.topics) > 1:
                continue
            if log.topics[:1] == (feed.settings.fallback_event,):
                yield feed.subject, Fallback(log.time)
            elif log.topics[:1] == (feed.settings.recovery_event,):
                yield feed.subject, Recovery(log.time)

    def _in_use(self, answers: Answers) -> dict[str, Inspection]:
        contracts = (each for getter in self._getters for each in getter.suspects(answers))
        return {contract: self._inspections(contract) for contract in contracts}
