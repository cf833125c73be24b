"""One block of a chain, asked in batches."""

from collections.abc import Iterable

from tenacity import retry, retry_if_exception, stop_after_attempt, wait_exponential

from ..chains.abi import Call, address, call, uint
from ..chains.batches import Batcher, Results
from ..chains.evm import EvmNode
from ..chains.faults import Fault, NodeError
from ..chains.later import LaterReader
from ..core.observations import Head
from ..oracles.wrappers import NONSENSE
from .draft import clean_name

# Small, so that a rate limit loses little.
_CALLS_AT_ONCE = 400
# Never a probe: an aggregator may refuse this to Multicall3, and still answer a plain call.
_ROUNDS = call("", "latestRoundData()").data


def _is_temporary(error: BaseException) -> bool:
    return isinstance(error, NodeError) and error.fault in (Fault.THROTTLED, Fault.BEHIND)


patiently = retry(
    retry=retry_if_exception(_is_temporary),
    wait=wait_exponential(0.5),
    stop=stop_after_attempt(7),
    reraise=True,
)


class Block:
    def __init__(self, node: EvmNode, head: Head) -> None:
        self.head = head
        # None where the call reverted.
        self.answers: dict[Call, bytes | None] = {}
        # Most probes are expected to revert, so a revert is not confirmed by a plain call.
        self._probes: set[bytes] = set()
        self._batcher = Batcher(node, self._probes)
        self._later = LaterReader(node)

    async def ask(self, calls: Iterable[Call]) -> list[bytes | None]:
        """Raises NodeError. A call that was asked before costs nothing."""
        calls = list(calls)
        new = [item for item in dict.fromkeys(calls) if item not in self.answers]
        for start in range(0, len(new), _CALLS_AT_ONCE):
            await self._fetch(new[start : start + _CALLS_AT_ONCE])
        return [self.answers[item] for item in calls]

    async def one(self, target: str, signature: str, *arguments: bytes | int) -> bytes | None:
        """None also where the contract gives that answer to anything."""
        asked = call(target, signature, *arguments), call(target, NONSENSE)
        answer, to_anything = await self.ask(asked)
        return None if answer == to_anything else answer

    async def gives_block_time(self, contract: str) -> bool:
        """Whether its `latestRoundData` is seen to pass the block's time off as its own."""
        latest = call(contract, "latestRoundData()")
        if uint(self.answers.get(latest), 3) != self.head.time:
            return False
        (answer,) = (await self._later.read([latest], self.head)).values()
        return uint(answer, 3) == self.head.time + 1

    async def number(self, target: str, signature: str, *arguments: int) -> int | None:
        return uint(await self.one(target, signature, *arguments))

    async def contract(self, target: str, signature: str) -> str | None:
        return nonzero_address(await self.one(target, signature))

    async def symbols(self, tokens: list[str]) -> list[str]:
        answers = await self.ask(call(token, "symbol()") for token in tokens)
        return [text(answer) or token[:10] for token, answer in zip(tokens, answers, strict=True)]

    @patiently
    async def _fetch(self, calls: list[Call]) -> None:
        self._probes.update(item.data for item in calls if item.data != _ROUNDS)
        results = Results()
        await self._batcher.read(calls, self.head.number, results)
        if results.unread:
            raise next(iter(results.unread.values()))
        self.answers.update(results.answers)


def nonzero_address(answer: bytes | None, index: int = 0) -> str | None:
    return address(answer, index) if uint(answer, index) else None


def text(answer: bytes | None) -> str:
    """A string or a bytes32, made safe as a name."""
    data = answer or b""
    if len(data) > 32:
        data = data[64 : 64 + (uint(data, 1) or 0)] if uint(data) == 32 else b""
    return clean_name(data.decode(errors="ignore"))
