"""API3's proxies. One serves the newer of two values: the base feed's, and its own app's (OEV)."""

from math import inf

from ..chains.abi import Call, Log, address, call, scaled, sint, topic, uint, word
from ..core.observations import Change, Head, Reading, Update
from .addressed import AddressedFeed, AddressedOracle, FeedContract, bytes32, known, shown
from .admin_events import arguments_of, logged_change
from .evm import Answers, unreadable

BEACON_SET_UPDATED = topic("UpdatedBeaconSetWithBeacons(bytes32,int224,uint32)")
BEACON_UPDATED = topic("UpdatedBeaconWithSignedData(bytes32,int224,uint32)")
APP_FEED_UPDATED = topic("UpdatedDappOevDataFeed(uint256,address,bytes32,int224,uint32)")
NAME_SET = topic("SetDapiName(bytes32,bytes32,address)")
_DECIMALS = 18
_SETUP = ("dapiName()", "api3ServerV1()", "api3ServerV1OevExtension()", "dappId()")
_TIMES_KEPT = 256


class _Proxy(FeedContract[AddressedFeed]):
    topics = (BEACON_SET_UPDATED, BEACON_UPDATED, APP_FEED_UPDATED, NAME_SET)

    def __init__(self, settings: AddressedFeed) -> None:
        super().__init__(settings)
        self._read = call(self.address, "read()")
        self._setup = [call(self.address, getter) for getter in _SETUP]
        self._name: bytes | None = None
        self._feed_id: bytes | None = None
        self._app: int | None = None
        # The block of the poll that found another data feed. Its earlier logs were not served.
        self._moved_at = -1
        # The timestamp that was being served, by block and position in it.
        self._times: dict[tuple[int, float], int] = {}

    def calls(self, answers: Answers) -> list[Call]:
        lookup = self._lookup(answers)
        return [self._read, *self._setup, *([lookup] if lookup else [])]

    def read(self, answers: Answers, head: Head) -> Reading:
        name, server, extension, app = (answers.get(item) for item in self._setup)
        lookup = self._lookup(answers)
        feed_id = answers.get(lookup) if lookup else None
        if bytes32(feed_id):
            if self._feed_id not in (None, feed_id):
                self._moved_at, self._times = head.number, {}
            self._name, self._feed_id, self._app = name, feed_id, uint(app)
            self.emitters = [found for found in map(address, (server, extension)) if found]
        self.logs_every_update = bytes32(feed_id) is not None
        answer = answers[self._read]
        value, time = sint(answer, 0), uint(answer, 1)
        if answer is None and feed_id:
            why = "has never been written" if any(feed_id) else "points to no data feed"
            return Reading(invalid=f"read() reverts on {self.address}: {shown(name)} {why}.")
        if value is None or time is None:
            return unreadable("read()", self.address, answer)
        if time != self._time_before(head.number, inf):
            self._note(head.number, inf, time)
        identity = known(
            ("dAPI name", shown(bytes32(name))),
            ("data feed id", shown(bytes32(feed_id))),
            ("server", address(server)),
        )
        return Reading(scaled(value, -_DECIMALS), time, identity=identity)

    def event(self, log: Log) -> Update | Change | None:
        kind, *indexed = log.topics
        if kind == NAME_SET:
            new = shown(indexed[0]) if indexed[1:] == [self._name] else None
            return logged_change(log, "data feed id", None, new) if new else None
        is_oev = kind == APP_FEED_UPDATED
        if is_oev and (self._app is None or indexed[:1] != [word(self._app)]):
            return None
        data = log.data if is_oev else arguments_of(log)
        value, time = sint(data, 1), uint(data, 2)
        if value is None or time is None or data[:32] != self._feed_id:
            return None
        # The later signed time is served, and the base feed wins a tie.
        before = self._time_before(log.block, log.position)
        if log.block <= self._moved_at or time < before or (is_oev and time == before):
            return None
        self._note(log.block, log.position, time)
        return Update(time, scaled(value, -_DECIMALS))

    def _lookup(self, answers: Answers) -> Call | None:
        name, server = bytes32(answers.get(self._setup[0])), address(answers.get(self._setup[1]))
        return call(server, "dapiNameToDataFeedId(bytes32)", name) if name and server else None

    def _time_before(self, block: int, position: float) -> int:
        """The timestamp served just before this place in the chain. A poll's position is `inf`."""
        last = max((at for at in self._times if at < (block, position)), default=None)
        return self._times[last] if last else 0

    def _note(self, block: int, position: float, time: int) -> None:
        self._times[block, position] = time
        if len(self._times) > _TIMES_KEPT:
            del self._times[min(self._times)]


class Api3(AddressedOracle[AddressedFeed]):
    feed_model = AddressedFeed
    contract = _Proxy
    # Older proxies have only `read()` in common with today's.
    optional_getters = frozenset(call("", getter).data for getter in _SETUP)
