"""One module for each oracle protocol: what to ask a chain, and how to read the answers."""

from typing import Any

from .base import Oracle
from .call import ViewCall
from .chainlink import Chainlink
from .flow import Flow
from .ifa import Ifa
from .nile import Nile
from .pyth import Pyth

ORACLES: dict[str, type[Oracle[Any, Any]]] = {
    "ifa": Ifa,
    "chainlink": Chainlink,
    "pyth": Pyth,
    "nile": Nile,
    "flow": Flow,
    "call": ViewCall,
}
