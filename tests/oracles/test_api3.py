"""On API3's published bytecode."""

import re
import time

import pytest
from eth_abi.abi import encode
from eth_hash.auto import keccak

from oracle_watchdog.chains.abi import word
from oracle_watchdog.demo.contracts import units
from tests.support.programs import npm_package
from tests.support.rules import rules_for

NAME, TEMPLATE, APP = b"ETH/USD".ljust(32, b"\0"), b"t" * 32, 7


def bytecode(name):
    folder = npm_package("@api3/contracts") / "dist/typechain-types/factories"
    text = next(folder.rglob(f"{name}__factory.js")).read_text()
    return re.search(r"_bytecode = ['\"](\w+)", text)[1]


class Api3:
    """One account is the manager, the auctioneer and every Airnode."""

    def __init__(self, chain):
        self.chain, owner = chain, chain.owner
        self._start = int(time.time()) - 100
        self._registry = chain.deploy(bytecode("AccessControlRegistry"))
        roles = (self._registry, "admin", owner)
        self.server = chain.deploy(bytecode("Api3ServerV1"), "(address,string,address)", *roles)
        self._extension = chain.deploy(
            bytecode("Api3ServerV1OevExtension"),
            "(address,string,address,address)",
            *(*roles, self.server),
        )
        self.proxy = chain.deploy(
            bytecode("Api3ReaderProxyV1"), "(address,bytes32,uint256)", self._extension, NAME, APP
        )

    def beacon(self, template=TEMPLATE):
        return keccak(bytes.fromhex(self.chain.owner[2:]) + template)

    def point(self, feed_id):
        self.chain.send(self.server, "setDapiName(bytes32,bytes32)", NAME, feed_id)

    def publish(self, price, at, template=TEMPLATE):
        update = "updateBeaconWithSignedData(address,bytes32,uint256,bytes,bytes)"
        self.chain.send(self.server, update, *self._signed(template, template, price, at))

    def publish_for_app(self, price, at, app=APP):
        chain, extension = self.chain, self._extension
        (root,) = chain.read(extension, "adminRole()", returns=["bytes32"])
        grant = "initializeRoleAndGrantToSender(bytes32,string)"
        chain.send(self._registry, grant, keccak(bytes.fromhex(chain.owner[2:])), "admin")
        chain.send(self._registry, grant, root, "Auctioneer")
        bidder, cutoff = chain.place("OevBidder"), self._start + at
        bid = word(31337) + word(app) + bytes.fromhex(bidder[2:]) + word(0) + cutoff.to_bytes(4)
        signed = self._signed(TEMPLATE, keccak(TEMPLATE), price, at)
        data = encode(["address", "bytes32", "uint256", "bytes", "bytes"], signed)
        win = "win(address,uint256,uint32,bytes,bytes[])"
        chain.send(bidder, win, extension, app, cutoff, self._sign(bid), [data])

    def _signed(self, template, signed_template, price, at):
        data, when = word(units(price, 18)), self._start + at
        signature = self._sign(signed_template + word(when) + data)
        return self.chain.owner, template, when, data, signature

    def _sign(self, message):
        signature = self.chain.anvil.rpc("eth_sign", self.chain.owner, "0x" + keccak(message).hex())
        return bytes.fromhex(signature[2:])


@pytest.fixture
def api3(markets):
    return Api3(markets)


@pytest.fixture
async def feeds(api3, watching):
    oracle = {"type": "api3", "feeds": {"X": {"address": api3.proxy, "heartbeat": "24h"}}}
    return watching(rules_for(api3.chain.anvil.url, oracle))


@pytest.fixture
async def running(api3, feeds):
    api3.point(api3.beacon())
    api3.publish(2000, at=0)
    assert await feeds.step() == []
    return feeds


async def test_a_feeds_life(api3, feeds):
    assert await feeds.step() == ["INVALID critical"]
    assert "ETH/USD points to no data feed" in feeds.summary("INVALID")
    api3.point(api3.beacon())
    api3.publish(2000, at=0)
    assert await feeds.step() == ["INVALID resolved"]
    api3.publish(20, at=1)
    api3.publish(2001, at=2)
    assert await feeds.step() == ["JUMP critical"]
    assert feeds.prices("X") == [2000, 20, 2001]
    api3.publish(2002, at=1800)
    assert await feeds.step() == ["INVALID critical"]
    assert "in the future" in feeds.summary("INVALID")


async def test_a_beacon_set_is_followed_and_its_members_are_not(api3, feeds):
    templates = [bytes([n]) * 32 for n in range(3)]
    beacons = [api3.beacon(template) for template in templates]
    api3.point(keccak(encode(["bytes32[]"], [beacons])))
    for at, price in enumerate([2000, 2010, 2020]):
        for template, own in zip(templates, [1, price, 9000], strict=True):
            api3.publish(own, at, template)
        api3.chain.send(api3.server, "updateBeaconSetWithBeacons(bytes32[])", beacons)
        if price != 2010:
            assert await feeds.step() == []
    assert feeds.prices("X") == [2000, 2010, 2020]


async def test_a_price_for_its_own_app_counts_and_one_for_another_does_not(api3, running):
    api3.publish_for_app(9, at=1, app=APP + 1)
    api3.publish_for_app(20, at=2)
    api3.publish(2001, at=3)
    assert await running.step() == ["JUMP critical"]
    assert running.prices("X") == [2000, 20, 2001]


async def test_a_price_that_a_newer_one_hides_was_never_served(api3, running):
    api3.publish_for_app(2001, at=10)
    api3.publish(20, at=5)
    assert await running.step() == []
    api3.publish(2002, at=30)
    await running.step()
    api3.publish_for_app(30, at=20)
    assert await running.step() == []
    assert running.prices("X") == [2000, 2001, 2002]


async def test_a_name_pointed_elsewhere_is_a_reconfiguration(api3, running):
    other = b"o" * 32
    api3.publish(5, at=1, template=other)
    api3.publish(2001, at=2, template=other)
    api3.point(api3.beacon(other))
    assert await running.step() == ["RECONFIGURED warning"]
    assert running.prices("X") == [2000, 2001]


async def test_a_name_pointed_away_and_back_between_polls_is_one_too(api3, running):
    api3.point(b"o" * 32)
    api3.point(api3.beacon())
    assert await running.step() == ["RECONFIGURED warning"]
    assert "data feed id changed" in running.summary("RECONFIGURED")
