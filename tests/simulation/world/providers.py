"""An RPC provider: a node behind a gateway that fails, lags and sets limits."""

from tests.simulation.world.contracts import At
from tests.simulation.world.network import GATEWAY_ERRORS, HANG, Response
from tests.simulation.world.node import Node, RpcError, listed

# Some are worded as real providers word them. The rest give no hint, or a misleading one.
_NO_LOGS = (
    ("the method eth_getLogs does not exist/is not available", -32601),
    ("This method needs a paid plan", -32000, 403),
    ("internal error", -32603),
)
_TOO_MANY_ADDRESSES = (("Request blocked", -32602, 403), ("invalid params", -32602), ("E1042",))
_RANGE_TOO_WIDE = (
    ("eth_getLogs is limited to a {} range", -32614, 413),
    ("Please upgrade your plan", -32600, 400),
    ("query not allowed", -32005),
)
_TOO_FAST = (("over rate limit", -32016, 429), ("limit exceeded", -32005), ("slow down", -32000))
_DOWN = (
    *GATEWAY_ERRORS,
    Response(200, "<html>We will be back shortly</html>"),
    Response(200, {"jsonrpc": "2.0", "id": 1, "result": None}),
    Response(401, {"jsonrpc": "2.0", "id": 1, "error": {"code": -32002, "message": "bad key"}}),
)


class Provider:
    def __init__(self, name, contracts, faults):
        self._name, self._contracts, self._faults = name, contracts, faults
        self._second, self._served = 0, 0

    def __call__(self, now, path, request):
        faults = self._faults.at(self._name, now)
        if "rpc_hang" in faults:
            return HANG
        if down := faults.get("rpc_down"):
            return down.pick(_DOWN)
        delay = faults["rpc_slow"].value if "rpc_slow" in faults else 0
        node, envelope = (
            self._node(now, faults.get("rpc_lag")),
            {"jsonrpc": "2.0", "id": request["id"]},
        )
        method, params = request["method"], request["params"]
        try:
            self._count(now, faults.get("rate_limit"))
            if method == "eth_getLogs" and faults:
                query = params[0]
                blocks = node.number(query["toBlock"]) - node.number(query["fromBlock"]) + 1
                _refuse_logs(faults, blocks, len(listed(query.get("address"))))
                if "range_hang" in faults and blocks > faults["range_hang"].value:
                    return HANG
                if "logs_empty" in faults:
                    return Response(200, envelope | {"result": []}, delay)
            return Response(200, envelope | {"result": node.answer(method, params)}, delay)
        except RpcError as error:
            refusal = {"code": error.code, "message": error.message}
            return Response(error.status, envelope | {"error": refusal}, delay)

    def _node(self, now, lag):
        """A lagging node stands still until it is that far behind, and then keeps pace."""
        ledger = self._contracts.ledger
        time = max(lag.start, now - lag.value) if lag else now
        return Node(self._contracts, At(ledger.head(time), ledger.first_doomed(time)))

    def _count(self, now, limit):
        self._served = self._served + 1 if int(now) == self._second else 1
        self._second = int(now)
        if limit and self._served > limit.value:
            raise RpcError(*limit.pick(_TOO_FAST))


def _refuse_logs(faults, blocks, addresses):
    if fault := faults.get("logs_refused"):
        raise RpcError(*fault.pick(_NO_LOGS))
    if (fault := faults.get("address_limit")) and addresses > fault.value:
        raise RpcError(*fault.pick(_TOO_MANY_ADDRESSES))
    if (fault := faults.get("range_limit")) and blocks > fault.value:
        message, *codes = fault.pick(_RANGE_TOO_WIDE)
        raise RpcError(message.format(fault.value), *codes)
