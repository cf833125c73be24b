"""Finds out what each contract under a price is, level by level."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ..chains.abi import call, uint
from ..oracles import wrappers
from ..oracles.wrappers import Wrapper
from .block import Block, text

MAX_DEPTH = 8
MAX_CONTRACTS = 1000
_GETTERS = (
    *("latestRoundData()", "latestAnswer()", "decimals()", "description()", "aggregator()"),
    *("getDataFeedId()", "dapiName()", "api3ServerV1()", "wat()"),
    *("typeAndVersion()", "asset()", "getRate()", "stEthPerToken()", "price()", "LTVList()"),
)


@dataclass
class Contract:
    address: str
    # The answer of each of `_GETTERS` that it has.
    has: dict[str, bytes]
    wrapper: Wrapper | None
    legs: dict[str, str] = field(default_factory=dict)

    @property
    def decimals(self) -> int | None:
        places = uint(self.has.get("decimals()"))
        return places if places is not None and places <= 255 else None

    @property
    def has_rounds(self) -> bool:
        return len(self.has.get("latestRoundData()", b"")) >= 160

    def text(self, getter: str) -> str:
        return text(self.has.get(getter))


async def walk(block: Block, roots: Iterable[str]) -> dict[str, Contract]:
    """A contract beyond `MAX_DEPTH` or `MAX_CONTRACTS` is left out."""
    found: dict[str, Contract] = {}
    level = list(roots)
    for _ in range(MAX_DEPTH):
        level = [each for each in dict.fromkeys(level) if each not in found]
        level = level[: MAX_CONTRACTS - len(found)]
        await block.ask(
            item
            for each in level
            for item in (*wrappers.probes(each), *(call(each, getter) for getter in _GETTERS))
        )
        found |= {each: _contract(block, each) for each in level}
        wrapping = [(each, wrapper) for each in level if (wrapper := found[each].wrapper)]
        await block.ask(item for pair in wrapping for item in wrappers.leg_calls(*pair))
        for each, wrapper in wrapping:
            found[each].legs = wrappers.legs_of(each, wrapper, block.answers)
        level = [leg for each in level for leg in found[each].legs.values()]
    return found


def _contract(block: Block, address: str) -> Contract:
    answers = {getter: wrappers.answer_to(address, getter, block.answers) for getter in _GETTERS}
    has = {getter: answer for getter, answer in answers.items() if answer and len(answer) >= 32}
    return Contract(address, has, wrappers.recognise(address, block.answers))
