"""Three exchanges, each with its own ticker format. Kraken's carries no time."""

from tests.simulation.world.ledger import EPOCH
from tests.simulation.world.network import GATEWAY_ERRORS, HANG, Response

_HALF_SPREAD = 0.0001
_VOLUME = "51234.5"


def _kraken(books, time):
    result = {
        f"{name}USD": {"a": [ask, "1", "1.0"], "b": [bid, "1", "1.0"], "c": [bid, "0.1"]}
        | {"v": [_VOLUME, _VOLUME]}
        for name, bid, ask in books
    }
    return {"error": [], "result": result}


def _okx(books, time):
    data = [
        {"instId": f"{name}-USD", "last": bid, "bidPx": bid, "askPx": ask}
        | {"vol24h": _VOLUME, "ts": str(int(time * 1000))}
        for name, bid, ask in books
    ]
    return {"code": "0", "msg": "", "data": data}


def _bitstamp(books, time):
    return [
        {"pair": f"{name}/USD", "last": bid, "bid": bid, "ask": ask}
        | {"volume": _VOLUME, "timestamp": str(int(time))}
        for name, bid, ask in books
    ]


# Each one's ticker, how far it trades from the true price, and how it asks for fewer requests.
_VENUES = {
    "kraken": (_kraken, 1.0002, Response(200, {"error": ["EGeneral:Too many requests"]})),
    "okx": (_okx, 1, Response(429, {"code": "50011", "msg": "Too Many Requests"})),
    "bitstamp": (_bitstamp, 0.9998, Response(429, retry_after=20)),
}


class Venue:
    def __init__(self, name, markets, faults):
        self._name, self._markets, self._faults = name, markets, faults
        self._ticker, self._premium, self._throttled = _VENUES[name]

    def __call__(self, now, path, body):
        faults = self._faults.at(self._name, now)
        if "venue_hang" in faults:
            return HANG
        if down := faults.get("venue_down"):
            return down.pick((*GATEWAY_ERRORS, Response(200, "<html>Maintenance</html>")))
        if "venue_throttle" in faults:
            return self._throttled
        time = faults["venue_stuck"].start if "venue_stuck" in faults else now
        factor = self._premium * (faults["venue_wild"].value if "venue_wild" in faults else 1)
        prices = ((name, market.price(time) * factor) for name, market in self._markets.items())
        books = [
            (name, f"{price * (1 - _HALF_SPREAD):.8f}", f"{price * (1 + _HALF_SPREAD):.8f}")
            for name, price in prices
        ]
        return Response(200, self._ticker(books, EPOCH + time))
