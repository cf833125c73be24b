"""The demo's make-believe: markets that drift, and relayers that follow them until they fail."""

import math
import time
from decimal import Decimal

from .contracts import StandIns, chainlink_update, ifa_update, nile_update, write

_OPENING = {
    "USDT-USD": "1.0001",
    "USDC-USD": "0.9999",
    "NGN-USD": "0.000747",
    "ETH-USD": "1926.8",
    "EUR-USD": "1.1202",
}
_IFA_FEEDS = {"USDT/USD": "USDT-USD", "USDC/USD": "USDC-USD", "CNGN/USD": "NGN-USD"}
# DELAYED gives a relayer five minutes, so this feed starts older than that.
_ETH_AGE = 420


class World:
    def __init__(self, chain: StandIns) -> None:
        self.markets = {symbol: Decimal(price) for symbol, price in _OPENING.items()}
        self.stopped = {"ETH/USD"}
        # IFÁ feeds whose source gives zero, which the contract refuses.
        self.zeroed: set[str] = set()
        self.nile_has_spot = True
        self._chain = chain
        now = int(time.time())
        self._fixings = [now + days * 86400 for days in (1, 7, 30)]
        self.ifa, self.nile = chain.ifa(), chain.place("Nile")
        (self.eth,) = chain.chainlink([_OPENING["ETH-USD"]], now - _ETH_AGE)
        chain.anvil.rpc("anvil_setBalance", chain.relayer, hex(500 * 10**18))
        chain.send(write(self.ifa, "refuseZero(bool)", True))
        self.relay()

    def price(self, symbol: str) -> Decimal:
        phase = time.time() / 4 + sum(symbol.encode())
        wobble = Decimal(0.0002 * math.sin(phase) + 0.0001 * math.sin(2.7 * phase))
        return Decimal(f"{self.markets[symbol] * (1 + wobble):.6g}")

    def relay(self) -> None:
        now = time.time()
        spot = self.price("EUR-USD") if self.nile_has_spot else 0
        updates = {
            feed: ifa_update(self.ifa, feed, self.price(symbol), now)
            for feed, symbol in _IFA_FEEDS.items()
        }
        updates["ETH/USD"] = chainlink_update(self.eth, self.price("ETH-USD"), now)
        updates["EUR/USD"] = nile_update(self.nile, "EUR/USD", spot, self._fixings, now)
        # A copy, since this runs in a thread while the story changes the set.
        zeroed = set(self.zeroed)
        left_out = self.stopped | zeroed
        self._chain.send(*(update for feed, update in updates.items() if feed not in left_out))
        for feed in zeroed:
            self._chain.attempt(ifa_update(self.ifa, feed, 0, now))
