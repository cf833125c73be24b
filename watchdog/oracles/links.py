"""`links`: what some getters must answer for a rules file to describe the right contracts."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, Any, NamedTuple, Self

from pydantic import PlainValidator, model_validator

from ..chains.abi import Call, array, call, uint
from ..config.section import Section, setting
from ..config.values import TEXT_OR_NUMBER, Address, Name, one_or_more
from ..core.alerts import Severity, Verdict, failing, healthy, unknown
from ..core.observations import OracleFacts
from .evm import Answers
from .signatures import Signature, Small, encode_arguments, whole_number

_UNREADABLE_HOLD = 120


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

    def values(self, answers: list[bytes | None]) -> set[int] | None:
        """None if it cannot be read."""
        if self.members is None:
            return None if (value := uint(answers[0], self.output)) is None else {value}
        if self._takes_index():
            return {value for answer in answers if (value := uint(answer, self.output))}
        words = array(answers[0], self.output)
        return None if words is None else set(map(int.from_bytes, words))

    def _takes_index(self) -> bool:
        return not self.args and not self.function.endswith("()")


Links = dict[Name, Link]


class Drift(NamedTuple):
    """How the chain differs from `links`."""

    changes: tuple[str, ...] = ()
    # The names of the links that cannot be read.
    unreadable: tuple[str, ...] = ()


def judge_drift(drift: Drift) -> Verdict:
    """It stays open, since the feeds in the rules may no longer be those that matter."""
    if drift.changes:
        advice = "The rules describe the old links: mend them, or run `init --from` again."
        return failing(Severity.WARNING, " ".join((*drift.changes, advice)), {})
    if drift.unreadable:
        summary = f"Links cannot be read: {', '.join(drift.unreadable)}."
        return failing(Severity.WARNING, summary, {}, hold=_UNREADABLE_HOLD)
    return healthy({})


def oracle_rewired(facts: OracleFacts, chain_time: float) -> Verdict:
    return judge_drift(facts.extra) if isinstance(facts.extra, Drift) else unknown("not read yet")


class LinkReader:
    def __init__(self, links: Links, contract: str) -> None:
        self._links = [(name, link, link.calls(contract)) for name, link in links.items()]
        self.calls = [item for _, _, calls in self._links for item in calls]

    def read(self, answers: Answers) -> tuple[dict[str, str], Drift]:
        """What each link is now, and how that differs from the rules."""
        identity, changes, unreadable = {}, [], []
        for name, link, calls in self._links:
            if (found := link.values([answers[item] for item in calls])) is None:
                unreadable.append(name)
                continue
            identity[name] = _shown(found)
            if link.expect is not None:
                if found != {link.expect}:
                    was = _shown([link.expect])
                    changes.append(f"The {name} changed from {was} to {identity[name]}.")
            elif found != (listed := set(link.members or ())):
                moves = (("gained", found - listed), ("lost", listed - found))
                story = " and ".join(f"{verb} {_shown(some)}" for verb, some in moves if some)
                changes.append(f"The {name} {story}.")
        return identity, Drift(tuple(changes), tuple(unreadable))


def _shown(values: Iterable[int]) -> str:
    """Each word as what it most likely is: a count, an address or an id."""
    texts = (
        str(n) if 0 < n < 2**16 else f"0x{n:0{40 if n < 2**160 else 64}x}" for n in sorted(values)
    )
    return ", ".join(texts) or "nothing"
