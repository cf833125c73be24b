"""One module for each oracle protocol: what to ask a chain, and how to read the answers."""

from typing import Any

from ..core.alerts import Kind
from ..core.runbook import COMMON_STEPS, Steps
from .api3 import Api3
from .base import Oracle
from .call import ViewCall
from .chainlink import Chainlink
from .chronicle import Chronicle
from .flow import Flow
from .ifa import Ifa
from .nile import Nile
from .pyth import Pyth
from .redstone import RedStone

ORACLES: dict[str, type[Oracle[Any, Any]]] = {
    "ifa": Ifa,
    "chainlink": Chainlink,
    "pyth": Pyth,
    "redstone": RedStone,
    "api3": Api3,
    "chronicle": Chronicle,
    "nile": Nile,
    "flow": Flow,
    "call": ViewCall,
}


def runbook() -> Steps:
    """The common steps for each kind, followed by those that protocols add."""
    parts = [COMMON_STEPS, *(protocol.runbook for protocol in ORACLES.values())]
    steps = {kind: dict.fromkeys(s for part in parts for s in part.get(kind, ())) for kind in Kind}
    return {kind: tuple(found) for kind, found in steps.items() if found}
