"""What goes wrong, in order, and what the agent must say about it."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from ..core.alerts import Kind
from .world import World


class Act(NamedTuple):
    caption: str
    seconds: float
    event: Callable[[World], object]
    # The kinds that must be open when it ends. None where that depends on timing.
    expected: set[Kind] | None


def _market(symbol: str, price: str) -> Callable[[World], None]:
    return lambda world: world.markets.update({symbol: Decimal(price)})


def _cut_nile_off(world: World) -> None:
    world.nile_has_spot = False


def _repair(world: World) -> None:
    world.stopped.clear()
    world.zeroed.clear()
    world.nile_has_spot = True
    _market("USDC-USD", "0.99")(world)


_CNGN = {Kind.RELAYER_FAILING, Kind.STALE}
_CNGN_ETH_USDC = _CNGN | {Kind.DELAYED, Kind.DEPEG}
STORY = (
    Act("Five feeds on three oracles, all healthy.", 6, lambda world: None, set()),
    Act(
        "The relayer's source for CNGN gives zero, so its updates revert.",
        11,
        lambda world: world.zeroed.add("CNGN/USD"),
        _CNGN,
    ),
    Act(
        "ETH rises 1.2%, and its feed does not follow.",
        7,
        _market("ETH-USD", "1950"),
        _CNGN | {Kind.DELAYED},
    ),
    Act("USDC slips from its peg.", 5, _market("USDC-USD", "0.991"), _CNGN_ETH_USDC),
    Act("USDC keeps falling.", 5, _market("USDC-USD", "0.977"), _CNGN_ETH_USDC),
    Act(
        "Nile loses its spot source, and publishes from its cache.",
        7,
        _cut_nile_off,
        _CNGN_ETH_USDC | {Kind.CACHE_FALLBACK},
    ),
    Act("The relayers are repaired.", 4, _repair, None),
    Act("USDC returns to its peg.", 7, _market("USDC-USD", "0.9999"), set()),
)
