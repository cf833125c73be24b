"""Why a transaction reverted, found by running it again. web3 knows each node's way of saying it.

Import this module only when it is needed: web3 takes about a second and 20 MB.
"""

from collections.abc import Collection
from typing import Any

from eth_abi.abi import decode
from eth_abi.exceptions import DecodingError
from web3 import AsyncWeb3, Web3
from web3.exceptions import ContractCustomError, ContractLogicError, ContractPanicError
from web3.providers.async_base import AsyncBaseProvider
from web3.types import RPCEndpoint, RPCResponse, TxParams, Wei

from ..redact import outside_text
from .abi import topic
from .faults import Fault, NodeError
from .transactions import Inquiry, Transaction

_MAX_REASON = 160


class _Provider(AsyncBaseProvider):
    """Sends through our node, with its headers, proxy and pacing, and not web3's own session."""

    # Otherwise a contract could have the agent fetch any URL.
    global_ccip_read_enabled = False

    def __init__(self, inquiry: Inquiry) -> None:
        super().__init__()
        self._inquiry = inquiry

    async def make_request(self, method: RPCEndpoint, params: Any) -> RPCResponse:
        try:
            return {
                "jsonrpc": "2.0",
                "id": 1,
                "result": await self._inquiry.request(method, *params),
            }
        except NodeError as error:
            if error.fault is not Fault.REVERTED:
                raise
            refusal: Any = {"code": 3, "message": str(error), "data": error.data}
            return {"jsonrpc": "2.0", "id": 1, "error": refusal}


async def revert_reason(inquiry: Inquiry, sent: Transaction, errors: Collection[str]) -> str:
    """Empty if no replay gives one. `errors` are the signatures of the protocol's own."""
    web3 = AsyncWeb3(_Provider(inquiry), middleware=[])
    message: TxParams = {
        "from": Web3.to_checksum_address(sent.sender),
        "to": Web3.to_checksum_address(sent.to),
        "data": Web3.to_hex(sent.data),
        "value": Wei(sent.value),
        "gas": sent.gas,
    }
    # The block before lacks what came earlier in its own, and a node may have pruned both.
    for block in (sent.block - 1, sent.block, None):
        try:
            await web3.eth.call(message, block or "latest")
        except ContractCustomError as error:
            return outside_text(_custom(str(error.data), errors), _MAX_REASON)
        except ContractPanicError as error:
            return outside_text(error.message, _MAX_REASON).rstrip(".")
        except ContractLogicError as error:
            said = (error.message or "").removeprefix("execution reverted").lstrip(": ")
            return f'"{outside_text(said, _MAX_REASON)}"' if said not in ("", "0x") else ""
        except NodeError:
            continue
        except Exception:
            # A contract chooses its revert data, and web3 raises many things for a malformed one.
            return "data that cannot be decoded"
    return ""


def _custom(revert: str, errors: Collection[str]) -> str:
    for signature in errors:
        if revert.startswith("0x" + topic(signature)[:4].hex()):
            name, _, types = signature[:-1].partition("(")
            try:
                values = decode(types.split(",") if types else [], bytes.fromhex(revert[10:]))
            except (DecodingError, ValueError):
                return name
            shown = (f"0x{v.hex()}" if isinstance(v, bytes) else str(v).lower() for v in values)
            return f"{name}({', '.join(shown)})"
    return f"the unknown error {revert[:10]}"
