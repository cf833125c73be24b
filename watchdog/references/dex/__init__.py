"""DEX pools as sources. They do no I/O: their calls ride in their chain's poll."""

from .aerodrome import Aerodrome
from .base import DexPool
from .curve import Curve
from .uniswap import UniswapV3

DEX_POOLS: dict[str, type[DexPool]] = {
    "uniswap_v3": UniswapV3,
    "slipstream": UniswapV3,
    "aerodrome": Aerodrome,
    "curve": Curve,
}
