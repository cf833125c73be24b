"""IFÁ Labs: one contract holds every asset, written by one relayer through a verifier."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from hashlib import sha256

from eth_hash.auto import keccak

from ..chains.abi import Call, Log, address, array, call, scaled, sint, topic, uint
from ..config.feed import FeedSettings
from ..config.section import setting
from ..config.values import Hash
from ..core.alerts import Kind
from ..core.observations import Change, Head, OracleFacts, Reading, Update
from .admin_events import COMMON_EVENTS, NOBODY, Administered, logged_change, replaces
from .base import Feed, Origin
from .evm import Answers, ContractSettings, Events, EvmOracle, unreadable

ASSET_INFO_SET = topic("AssetInfoSet(bytes32,(int256,int8,uint64))")
# IFÁ's documentation names this one, though no known contract emits it.
PRICE_UPDATED = topic("PriceUpdated(bytes32,int256,int8,uint64)")
_ASSETS_A_CALL = 250
_PRICE_FEED_BYTES = 96
_ADMIN_EVENTS = {
    **COMMON_EVENTS,
    topic("VerifierSet(address)"): replaces("verifier", new=0),
    topic("RelayerNodeSet(address,address)"): replaces("relayer", new=0, old=1),
    topic("ForwarderAddressUpdated(address,address)"): replaces("forwarder", old=0, new=1),
}


class IfaFeed(FeedSettings):
    id: Hash | None = setting(None, "The asset id. Default: derived from the feed's name.")


def asset_id(name: str) -> bytes:
    """As IFÁ's engine derives it. The keccak recipe in its documentation matches no asset."""
    symbol = name.partition("/")[0].strip()
    return sha256(f"oracle.asset:{f'0x{symbol}'.upper()}".encode()).digest()


def _id_of(feed: Feed[IfaFeed]) -> bytes:
    return bytes.fromhex(feed.settings.id[2:]) if feed.settings.id else asset_id(feed.name)


class Ifa(EvmOracle[ContractSettings, IfaFeed]):
    settings_model = ContractSettings
    feed_model = IfaFeed
    logs_prices = True
    admin_events = _ADMIN_EVENTS
    has_fixed_senders = True
    errors = (
        "OnlyRelayerNode(address)",
        "InvalidAssePrice()",
        "InvalidAssetIndexorPriceLength()",
        "NotVerifier()",
        "InvalidSender(address,address)",
        "Unauthorized()",
    )
    skip_reason = "its timestamp is not newer than the stored one"
    optional_getters = (call("", "getForwarderAddress()").data,)

    def __init__(self, name: str, settings: ContractSettings, feeds: Sequence[Feed[IfaFeed]]):
        super().__init__(name, settings, feeds)
        self._subjects: dict[bytes, list[str]] = defaultdict(list)
        for feed in feeds:
            self._subjects[_id_of(feed)].append(feed.subject)
        ids = list(self._subjects)
        chunks = (ids[at : at + _ASSETS_A_CALL] for at in range(0, len(ids), _ASSETS_A_CALL))
        self._batches = {
            call(settings.address, "getAssetsInfo(bytes32[])", 32, len(chunk), *chunk): chunk
            for chunk in chunks
        }
        self._owner = call(settings.address, "owner()")
        self._verifier = call(settings.address, "IfaPriceFeedVerifier()")
        self._stored: dict[bytes, tuple[bytes, Reading]] = {}
        self._last_holders: dict[str, str] = {}

    @staticmethod
    def origin(settings: ContractSettings, feed: Feed[IfaFeed]) -> Origin:
        return Origin(settings.address, _id_of(feed).hex())

    def calls(self, answers: Answers) -> list[Call]:
        return [*self._batches, *self._roles(answers).values()]

    def read(self, answers: Answers, head: Head) -> dict[str, Reading]:
        self._last_holders = self._holders(answers)
        return {
            subject: reading
            for batch, ids in self._batches.items()
            for asset, reading in zip(ids, self._read_batch(answers[batch], ids), strict=True)
            for subject in self._subjects[asset]
        }

    def subjects_of(self, item: Call) -> list[str]:
        return [name for asset in self._batches.get(item, ()) for name in self._subjects[asset]]

    def relayers(self, answers: Answers) -> list[str]:
        named = self._holders(answers).get("relayer", NOBODY)
        return self.settings.relayers + ([] if named == NOBODY else [named])

    def facts(self, answers: Answers) -> OracleFacts:
        holders = self._holders(answers)
        facts = super().facts(answers)._replace(identity=tuple(holders.items()))
        if holders.get("forwarder", NOBODY) != NOBODY:
            # Chainlink's nodes take turns to call the forwarder.
            facts = facts._replace(has_fixed_senders=False)
        if facts.relayers or self.found_relayers:
            return facts
        return facts._replace(checks_off=((Kind.LOW_GAS.value, "the contracts name no relayer"),))

    def log_addresses(self) -> list[str]:
        return [self.settings.address]

    def log_topics(self) -> Collection[bytes]:
        return ASSET_INFO_SET, PRICE_UPDATED

    def needs_calldata(self, log: Log) -> bool:
        return self._is_ours(log) and self._price_feed(log) is None

    def events(self, log: Log) -> Events:
        if self._is_ours(log) and (update := _update(self._price_feed(log))):
            return [(subject, update) for subject in self._subjects[log.topics[1]]]
        return ()

    def updated_by(self, log: Log) -> Collection[str]:
        if len(log.topics) > 1 and log.topics[0] in self.log_topics():
            return self._subjects.get(log.topics[1], [self.name])
        return ()

    def changes(self, log: Log) -> Iterator[tuple[str, Change]]:
        if self._is_ours(log) and _update(words := self._price_feed(log)):
            change = logged_change(log, "exponent", None, str(sint(words, 1)))
            yield from ((subject, change) for subject in self._subjects[log.topics[1]])

    def administered(self) -> Iterator[Administered]:
        yield Administered(self.settings.address, self.name)
        verifier = self._last_holders.get("verifier")
        if verifier and verifier != self.settings.address:
            yield Administered(verifier, self.name, "verifier")

    def _is_ours(self, log: Log) -> bool:
        topics = log.topics
        return len(topics) > 1 and topics[0] in self.log_topics() and topics[1] in self._subjects

    def _price_feed(self, log: Log) -> bytes | None:
        """The logged `PriceFeed` struct: price, exponent and time."""
        if len(log.topics) == 2:
            return log.data
        # The first contracts log only the price's hash. The price is the stored one, or else
        # somewhere in the transaction, which also finds one that was overwritten in its block.
        stored = self._stored.get(log.topics[1], (b"",))[0]
        if keccak(stored) == log.topics[2]:
            return stored
        return _by_hash(log.input).get(log.topics[2])

    def _read_batch(self, answer: bytes | None, ids: list[bytes]) -> Iterator[Reading]:
        entries, exists = array(answer, 0, width=3), array(answer, 1)
        if entries is None or exists is None or not len(entries) == len(exists) == len(ids):
            yield from [unreadable("getAssetsInfo", self.settings.address, answer)] * len(ids)
            return
        for asset, entry, flag in zip(ids, entries, exists, strict=True):
            known = self._stored.get(asset)
            if not uint(flag):
                yield Reading(invalid=f"The contract has no asset with id 0x{asset.hex()}.")
            elif known and known[0] == entry:
                yield known[1]
            else:
                self._stored[asset] = entry, _reading(entry)
                yield self._stored[asset][1]

    def _roles(self, answers: Answers) -> dict[str, Call]:
        roles = {"owner": self._owner, "verifier": self._verifier}
        if verifier := address(answers.get(self._verifier)):
            roles["relayer"] = call(verifier, "relayerNode()")
            roles["verifier's owner"] = call(verifier, "owner()")
            roles["forwarder"] = call(verifier, "getForwarderAddress()")
        return roles

    def _holders(self, answers: Answers) -> dict[str, str]:
        found = {role: address(answers.get(item)) for role, item in self._roles(answers).items()}
        return {role: holder for role, holder in found.items() if holder}


@lru_cache(1)
def _by_hash(calldata: bytes) -> dict[bytes, bytes]:
    """Every slice that could be a price. Each wrapper, such as a multisig, shifts it by 4 bytes."""
    starts = range(4, len(calldata) - _PRICE_FEED_BYTES + 1, 4)
    slices = (calldata[at : at + _PRICE_FEED_BYTES] for at in starts)
    # The last word is a uint64.
    return {keccak(words): words for words in slices if not any(words[64:88])}


def _update(words: bytes | None) -> Update | None:
    price, exponent, time = sint(words, 0), sint(words, 1), uint(words, 2)
    if price is None or exponent is None or time is None or not -128 <= exponent <= 127:
        return None
    return Update(time, scaled(price, exponent))


def _reading(words: bytes) -> Reading:
    if update := _update(words):
        return Reading(update.price, update.time, identity=(("exponent", str(sint(words, 1))),))
    return Reading(invalid="The price's exponent is not an int8.")
