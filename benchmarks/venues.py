"""Three exchanges on loopback that list every feed, in their real formats."""

import json
import time
from random import Random
from typing import Any
from urllib.parse import parse_qs, urlsplit

from tests.support.servers import Request, Server


class Venues(Server):
    def __init__(self, count: int) -> None:
        super().__init__(self._tickers)
        self.price = 2000.0
        self._count = count
        self._chance = Random(1)

    def references(self) -> dict[str, Any]:
        symbols = {"kraken": "F{}USD", "binance": "F{}USDT", "okx": "F{}-USD"}
        return {
            f"F{n}": {
                "sources": [
                    {"type": venue, "symbol": symbol.format(n), "base_url": self.url}
                    for venue, symbol in symbols.items()
                ]
            }
            for n in range(self._count)
        }

    def _tickers(self, request: Request) -> object:
        self.requests.clear()
        self.accepted.clear()
        asked, now = parse_qs(urlsplit(request.path).query), int(1000 * time.time())
        if "pair" in asked:
            names = asked["pair"][0].split(",")
            return {"error": [], "result": {name: self._kraken() for name in names}}
        if "symbols" in asked or "symbol" in asked:
            names = asked.get("symbol") or json.loads(asked["symbols"][0])
            return [self._binance(name, now) for name in names]
        return {"code": "0", "data": [self._okx(f"F{n}-USD", now) for n in range(self._count)]}

    def _book(self) -> tuple[str, str]:
        middle = self.price * self._chance.gauss(1, 0.0002)
        return f"{middle - 0.05:.2f}", f"{middle + 0.05:.2f}"

    def _kraken(self) -> dict[str, Any]:
        bid, ask = self._book()
        return {"b": [bid, "1", "1.0"], "a": [ask, "1", "1.0"], "c": [bid, "1"], "v": ["5", "900"]}

    def _binance(self, name: str, now: int) -> dict[str, Any]:
        bid, ask = self._book()
        book = {"bidPrice": bid, "askPrice": ask, "lastPrice": bid}
        return {"symbol": name, **book, "volume": "900", "closeTime": now}

    def _okx(self, name: str, now: int) -> dict[str, Any]:
        bid, ask = self._book()
        book = {"bidPx": bid, "askPx": ask, "last": bid}
        return {"instId": name, **book, "vol24h": "900", "ts": str(now)}
