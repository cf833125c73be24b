"""The true price of an asset."""

from math import sin

# Well inside every feed's band, so that only a fault moves a price beyond it.
_WIGGLE = 0.0004


class Market:
    def __init__(self, asset, faults, chance):
        self.events = faults.on(asset.name)
        self._price = asset.price
        self._phase = chance.uniform(0, 6)

    def price(self, time):
        price = self._price * (1 + _WIGGLE * sin(time / 97 + self._phase))
        for event in self.events:
            if time < event.start:
                break
            if event.kind == "depeg":
                price *= event.value if time < event.end else 1
            elif time < event.end:
                price *= event.value ** ((time - event.start) / (event.end - event.start))
            else:
                price *= event.value
        return price
