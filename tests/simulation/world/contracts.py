"""Chainlink's proxies and aggregators, IFÁ's contracts and Multicall3, as ABI bytes.

Nothing here uses the agent's own encoders, so a mistake in them cannot cancel out.
"""

from bisect import bisect_right
from functools import cache, lru_cache
from hashlib import sha256
from typing import NamedTuple

from eth_hash.auto import keccak

from tests.simulation.site import address_of
from tests.simulation.world.ledger import EPOCH

MULTICALL = "0xca11bde05977b3631167028862be2a173976ca11"
RELAYER = address_of("relayer")
_DECIMALS = 8
# On this chain, IFÁ's logs hold only a price's hash. The price is in the transaction.
_FIRST_IFA_LAYOUT = 10


class At(NamedTuple):
    block: int
    # See Ledger.first_doomed.
    doomed: int

    def hash(self, block):
        return words(0xB10C << 240 | (block >= self.doomed) << 64 | block)


def words(*values):
    return b"".join(value.to_bytes(32, signed=value < 0) for value in values)


@cache
def topic(signature):
    return keccak(signature.encode())


class Contracts:
    def __init__(self, ledger, locked_out):
        """`locked_out()` gives the addresses that refuse calls from contracts."""
        self.ledger = ledger
        self._locked_out = locked_out
        self._functions = {}
        self._deploy_multicall()
        self._assets = {_asset_id(feed): feed.subject for feed in ledger.feeds}
        for feed in ledger.feeds:
            (self._deploy_ifa if feed.protocol == "ifa" else self._deploy_chainlink)(feed)
        self._deployed = {address for address, _ in self._functions}

    def call(self, address, data, at):
        """None where it reverts."""
        if function := self._functions.get((address, data[:4])):
            return function(data[4:], at)
        return None if address in self._deployed else b""

    def nonce(self, account, block):
        return bisect_right(self.ledger.busy_blocks, block) if account == RELAYER else 0

    def balance(self, account, block):
        return 100 * 10**18 - 10**12 * self.nonce(account, block)

    def logs(self, block, at):
        """Each is an address, topics and data."""
        for feed, round_id, update in self.ledger.in_block.get(block, ()):
            if update.fleeting and block >= at.doomed:
                continue
            if feed.protocol == "ifa":
                event = topic("AssetInfoSet(bytes32,(int256,int8,uint64))")
                topics, data = (event, _asset_id(feed)), _price_feed(update)
                if feed.chain.chain_id == _FIRST_IFA_LAYOUT:
                    topics, data = (*topics, keccak(data)), b""
                yield address_of(feed.oracle), topics, data
            else:
                event = topic("AnswerUpdated(int256,uint256,uint256)")
                topics = event, words(_answer(update)), words(round_id)
                yield address_of(feed.subject, "aggregator"), topics, words(EPOCH + update.time)

    def calldata(self, block):
        updates = [(feed, update) for feed, _, update in self.ledger.in_block[block]]
        ids = b"".join(_asset_id(feed) for feed, _ in updates)
        prices = b"".join(_price_feed(update) for _, update in updates)
        selector = topic("submitPriceFeed(bytes32[],(int256,int8,uint64)[])")[:4]
        count = len(updates)
        return selector + words(64, 96 + len(ids), count) + ids + words(count) + prices

    def _deploy(self, address, functions):
        """A function is a constant, or is given its encoded arguments and the block."""
        for signature, function in functions.items():
            if isinstance(function, int | str):
                answer = words(int(function, 16) if isinstance(function, str) else function)
                function = lambda arguments, at, answer=answer: answer  # noqa: E731
            self._functions[address, topic(signature)[:4]] = function

    def _deploy_chainlink(self, feed):
        aggregator, subject = address_of(feed.subject, "aggregator"), feed.subject
        latest = lambda _, at: _round_data(*self.ledger.latest(subject, *at))  # noqa: E731
        self._deploy(
            address_of(subject),
            {"latestRoundData()": latest, "decimals()": _DECIMALS, "aggregator()": aggregator},
        )
        self._deploy(aggregator, {"minAnswer()": 1, "maxAnswer()": 2**176 - 1})

    def _deploy_ifa(self, feed):
        owner, verifier = address_of("owner"), address_of("verifier")
        self._deploy(
            address_of(feed.oracle),
            {
                "getAssetsInfo(bytes32[])": self._assets_info,
                "owner()": owner,
                "IfaPriceFeedVerifier()": verifier,
            },
        )
        self._deploy(verifier, {"owner()": owner, "relayerNode()": RELAYER})

    def _deploy_multicall(self):
        def block_hash(arguments, at):
            block = int.from_bytes(arguments)
            return at.hash(block) if 0 < at.block - block <= 256 else words(0)

        self._deploy(
            MULTICALL,
            {
                "aggregate3((address,bool,bytes)[])": self._aggregate3,
                "getChainId()": self.ledger.chain.chain_id,
                "getBlockNumber()": lambda _, at: words(at.block),
                "getCurrentBlockTimestamp()": lambda _, at: words(
                    EPOCH + self.ledger.times[at.block]
                ),
                "getBlockHash(uint256)": block_hash,
                "getLastBlockHash()": lambda _, at: at.hash(at.block - 1),
                "getEthBalance(address)": lambda who, at: words(
                    self.balance("0x" + who[12:].hex(), at.block)
                ),
            },
        )

    def _assets_info(self, arguments, at):
        subjects = [self._assets[arguments[n : n + 32]] for n in range(64, len(arguments), 32)]
        count = len(subjects)
        prices = b"".join(_price_feed(self.ledger.latest(s, *at)[1]) for s in subjects)
        return words(64, 96 + 96 * count, count) + prices + words(count) + words(1) * count

    def _aggregate3(self, arguments, at):
        locked, offsets, results = self._locked_out(), [], []
        calls = _calls(arguments)
        offset = 32 * len(calls)
        for address, may_fail, data in calls:
            answer = None if address in locked else self.call(address, data, at)
            if answer is None and not may_fail:
                return None
            offsets.append(offset.to_bytes(32))
            results.append(_result(answer))
            offset += len(results[-1])
        return b"".join([words(32, len(calls)), *offsets, *results])


def _calls(arguments):
    """Decodes `(address,bool,bytes)[]`. With eth_abi, this took an eighth of a run's time."""

    def word(at):
        return int.from_bytes(arguments[at : at + 32])

    first, calls = word(0) + 32, []
    for slot in range(first, first + 32 * word(first - 32), 32):
        entry = first + word(slot)
        data = entry + word(entry + 64) + 32
        address = "0x" + arguments[entry + 12 : entry + 32].hex()
        calls.append((address, word(entry + 32), arguments[data : data + word(data - 32)]))
    return calls


@lru_cache(1024)
def _result(answer):
    return words(answer is not None, 64, len(answer or b"")) + (answer or b"")


@lru_cache(256)
def _round_data(round_id, update):
    phased, time = 1 << 64 | round_id, EPOCH + update.time
    return words(phased, _answer(update), time, time, phased)


@lru_cache(256)
def _price_feed(update):
    return words(_answer(update), -_DECIMALS, EPOCH + update.time)


def _answer(update):
    return round(update.price * 10**_DECIMALS)


def _asset_id(feed):
    return sha256(f"oracle.asset:0X{feed.asset.name}".encode()).digest()
