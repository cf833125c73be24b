"""`wiring`: the links between contracts that a rules file relies on."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from ..chains.abi import Call, array, call, uint
from ..config.section import Section, setting
from ..config.values import TEXT_OR_NUMBER, Address, Name, one_or_more
from .signatures import Signature, Small, encode_arguments, whole_number

_Answers = Mapping[Call, bytes | None]


def _word(value: object) -> int:
    with suppress(ValueError):
        if 0 <= (number := whole_number(str(value))) < 2**256:
            return number
    raise ValueError(f"{value!r} is not an address, a 32-byte id or a whole number")


Word = Annotated[int, PlainValidator(_word), TEXT_OR_NUMBER]


class Link(Section):
    address: Address | None = setting(None, "The contract. Default: the feed's or the oracle's.")
    function: Signature = setting(..., "The getter, such as `getSourceOfAsset(address)`.")
    args: Annotated[list[Any], one_or_more(Any)] = setting([], "Its arguments.")
    output: Small = setting(0, "The position of the value among the outputs, from 0.")
    expect: Word | None = setting(None, "The address, id or number that it must give.")
    members: Annotated[list[Word], one_or_more(Word)] | None = setting(
        None,
        "Instead of `expect`: the list that it must give, in any order. "
        "The getter returns an array, or takes an index.",
    )

    @model_validator(mode="after")
    def _can_be_called(self) -> Self:
        if (self.expect is None) == (self.members is None):
            raise ValueError("needs either `expect` or `members`")
        self.calls("")
        return self

    def calls(self, contract: str) -> list[Call]:
        arguments = [self.args]
        if self.members is not None and self._takes_index():
            # One past the end, to see the list grow.
            arguments = [[index] for index in range(len(self.members) + 1)]
        target, function = self.address or contract, self.function
        return [call(target, function, encode_arguments(function, each)) for each in arguments]

    def values(self, answers: list[bytes | None]) -> set[int]:
        if self.members is None:
            return {value for answer in answers if (value := uint(answer, self.output)) is not None}
        if self._takes_index():
            return {value for answer in answers if (value := uint(answer, self.output))}
        return set(map(int.from_bytes, array(answers[0], self.output) or ()))

    def _takes_index(self) -> bool:
        return not self.args and not self.function.endswith("()")


Links = dict[Name, Link]


class Wiring:
    def __init__(self, links: Links, contract: str) -> None:
        self._links = [(name, link, link.calls(contract)) for name, link in links.items()]
        self.calls = [item for _, _, calls in self._links for item in calls]
        self.contracts = list(dict.fromkeys(item.target for item in self.calls))

    def read(self, answers: _Answers) -> tuple[dict[str, str], tuple[str, ...]]:
        """What each link is now, and a sentence for each that differs from the rules."""
        identity, changes = {}, []
        for name, link, calls in self._links:
            found = link.values([answers[item] for item in calls])
            identity[name] = _shown(found)
            if link.expect is not None:
                if found != {link.expect}:
                    was = _shown([link.expect])
                    changes.append(f"The {name} changed from {was} to {identity[name]}.")
            elif found != (listed := set(link.members or ())):
                moves = (("gained", found - listed), ("lost", listed - found))
                story = " and ".join(f"{verb} {_shown(some)}" for verb, some in moves if some)
                changes.append(f"The {name} {story}.")
        return identity, tuple(changes)


def _shown(values: Iterable[int]) -> str:
    texts = (
        str(value) if value < 2**16 else f"0x{value:0{40 if value < 2**160 else 64}x}"
        for value in sorted(values)
    )
    return ", ".join(texts) or "nothing that can be read"
