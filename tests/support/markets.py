"""Lending markets on anvil: Aave's published oracle, and stand-ins for what npm lacks."""

import json
import subprocess
import time
from functools import cache

from eth_abi.abi import encode
from eth_hash.auto import keccak

from oracle_watchdog.chains.abi import call, word
from oracle_watchdog.config.chain import MULTICALL3
from oracle_watchdog.demo.contracts import units
from oracle_watchdog.discovery.markets import MORPHO

from .programs import ROOT, npm_package, program
from .vendors import NOBODY, VendorChain

WEEK = 7 * 86400


@cache
def _compiled(file):
    npm_package("solc")
    source = ROOT / "tests/support" / file
    command = [program("node"), ROOT / "scripts/compile_contracts.js", source]
    return json.loads(subprocess.check_output(command))


def _code(kind):
    files = sorted((ROOT / "tests/support").glob("*.sol"))
    file = next(file for file in files if f"contract {kind} " in file.read_text())
    return _compiled(file.name)[kind]


def _aave_code(path):
    name = path.rpartition("/")[2]
    file = npm_package("@aave/core-v3") / f"artifacts/contracts/{path}.sol/{name}.json"
    return json.loads(file.read_text())["bytecode"]


def _words(value):
    """Numbers and hex as words, other text as a string, and a list as an array of addresses."""
    if isinstance(value, tuple):
        return b"".join(map(_words, value))
    if isinstance(value, list):
        return encode(["address[]"], [value])
    if isinstance(value, str):
        return word(int(value, 16)) if value.startswith("0x") else encode(["string"], [value])
    return value if isinstance(value, bytes) else word(value)


class Markets(VendorChain):
    def __init__(self, stand_ins):
        super().__init__(stand_ins.anvil)
        self.stand_ins = stand_ins
        self._placed = 0

    def place(self, kind="Puppet", at=None, **getters):
        self._placed += 1
        at = at or "0x" + keccak(f"{kind} {self._placed}".encode())[:20].hex()
        self.anvil.rpc("anvil_setCode", at, _code(kind))
        self.tell(at, {f"{name}()": value for name, value in getters.items()})
        return at

    def wait(self, seconds):
        self.anvil.rpc("evm_increaseTime", seconds)
        self.anvil.rpc("evm_mine")

    def tell(self, puppet, answers):
        """A question is a signature, or a tuple of one and its arguments."""
        calls = []
        for question, answer in answers.items():
            signature, *arguments = question if isinstance(question, tuple) else (question,)
            asked = call(puppet, signature, *map(_words, arguments)).data
            data = call(puppet, "tell(bytes,bytes)", encode(["bytes"] * 2, [asked, _words(answer)]))
            calls.append((puppet, False, data.data))
        if calls:
            self.send(MULTICALL3, "aggregate3((address,bool,bytes)[])", calls)

    def token(self, symbol, decimals=18):
        return self.place(symbol=symbol, decimals=decimals)

    def feed(self, name, price=1, age=60):
        """What a Chainlink proxy answers."""
        answer = units(price, 8)
        return self.place(
            description=name,
            decimals=8,
            aggregator=self.place(),
            latestAnswer=answer,
            latestRoundData=self.round(answer, age),
        )

    def round(self, answer, age=60):
        at = int(time.time() - age)
        return 1, answer, at, at, 1

    def wrapper(self, **getters):
        """As Compound's are: it looks like a fresh Chainlink feed."""
        return self.place(decimals=8, latestRoundData=self.round(10**8), **getters)

    def vault(self, symbol, asset, rate):
        vault = self.place(symbol=symbol, decimals=18, asset=asset)
        self.tell(vault, {("convertToAssets(uint256)", 10**18): rate})
        return vault

    def rate_cap(self, base, ratio="1.1", snapshot="1.09", age=20 * WEEK):
        """Its ceiling rises by 0.002 a week, so by default it stands at 1.13."""
        cap = self.place(
            "RateCap", BASE_TO_USD_AGGREGATOR=base, RATIO_PROVIDER=self.token("wstETH")
        )
        self.send(cap, "setRatio(uint256)", units(ratio, 18))
        limits = units(snapshot, 18), int(time.time() - age), units("0.002", 18) // WEEK
        self.send(cap, "setCap(uint256,uint256,uint256)", *limits)
        return cap

    def compound(self, base_feed, **feeds):
        comet = self.place(
            baseToken=self.token("USDC", 6), baseTokenPriceFeed=base_feed, numAssets=len(feeds)
        )
        for index, (symbol, feed) in enumerate(feeds.items()):
            self.tell(comet, {("getAssetInfo(uint8)", index): (index, self.token(symbol), feed)})
        self.tell(comet, {("getPrice(address)", f): 10**8 for f in (base_feed, *feeds.values())})
        return comet

    def morpho_market(self, loan, collateral, oracle, morpho=MORPHO):
        params = _words((loan, collateral, oracle, NOBODY, 86 * 10**16))
        market_id = "0x" + keccak(params).hex()
        self.tell(self.place(at=morpho), {("idToMarketParams(bytes32)", market_id): params})
        return market_id

    def listing(self, puppet, length, item, members):
        self.tell(puppet, {length: len(members)} | {(item, n): m for n, m in enumerate(members)})
        return puppet


class Aave:
    """The provider, roles and oracle are Aave's own bytecode. The pool is a stand-in."""

    def __init__(self, chain, *reserves):
        """Each reserve is a symbol and its source."""
        self._chain = chain
        self.tokens = [chain.token(symbol) for symbol, _ in reserves]
        self._sources = [source for _, source in reserves]
        code = _aave_code("protocol/configuration/PoolAddressesProvider")
        self._provider = provider = chain.deploy(code, "(string,address)", "test", chain.owner)
        chain.send(provider, "setACLAdmin(address)", chain.owner)
        roles = chain.deploy(_aave_code("protocol/configuration/ACLManager"), "(address)", provider)
        chain.send(provider, "setACLManager(address)", roles)
        chain.send(roles, "addPoolAdmin(address)", chain.owner)
        self.replace_oracle()
        self.pool = chain.place(getReservesList=self.tokens, ADDRESSES_PROVIDER=provider)

    def replace_oracle(self):
        self.oracle = self._chain.deploy(
            _aave_code("misc/AaveOracle"),
            "(address,address[],address[],address,address,uint256)",
            *(self._provider, self.tokens, self._sources, NOBODY, NOBODY, 10**8),
        )
        self._chain.send(self._provider, "setPriceOracle(address)", self.oracle)

    def set_source(self, index, source):
        change = "setAssetSources(address[],address[])"
        self._chain.send(self.oracle, change, [self.tokens[index]], [source])
