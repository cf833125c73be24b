"""The contracts that make a price out of other feeds. `init --from` and the agent share this."""

from enum import Enum, auto
from typing import NamedTuple

from ..chains.abi import Call, address, call, uint
from .evm import Answers


class Time(Enum):
    """What a wrapper gives as its update time, in words for an operator."""

    NONE = "it has no update time of its own"
    BLOCK = "its update time is always the block's"
    ONE_LEG = "its update time is that of one leg alone, so the other may be of any age"
    PASSED_ON = "its update time is at best that of the feed under it"


class Cap(Enum):
    """What an Aave adapter limits: an exchange rate's growth, a price, or a ratio of two."""

    RATE = auto()
    PRICE = auto()
    RATIO = auto()


class Wrapper(NamedTuple):
    name: str
    # It answers each of these getters with one word.
    known_by: tuple[str, ...]
    # The getters of the contracts under it.
    legs: tuple[str, ...]
    time: Time = Time.NONE
    price: str = "latestAnswer()"
    cap: Cap | None = None


def _two_legs(*legs: str) -> Wrapper:
    return Wrapper("an Aave two-leg adapter", legs, legs)


def _compound(name: str, time: Time, *legs: str) -> Wrapper:
    return Wrapper(f"a Compound {name}", legs, legs, time, "latestRoundData()")


ASSET_LEG = "ASSET_TO_USD_AGGREGATOR()"
BASE_LEG = "BASE_TO_USD_AGGREGATOR()"
RATIO_LEG = "RATIO_PROVIDER()"
_MORPHO_LEGS = (
    *("BASE_FEED_1()", "BASE_FEED_2()", "BASE_VAULT()", "VAULT()"),
    *("QUOTE_FEED_1()", "QUOTE_FEED_2()", "QUOTE_VAULT()"),
)

# The first that fits is taken.
WRAPPERS = (
    Wrapper("an Aave rate cap", (RATIO_LEG,), (BASE_LEG, RATIO_LEG), cap=Cap.RATE),
    Wrapper("an Aave euro cap", (ASSET_LEG, BASE_LEG), (ASSET_LEG, BASE_LEG), cap=Cap.RATIO),
    Wrapper("an Aave stablecoin cap", ("getPriceCap()",), (ASSET_LEG,), cap=Cap.PRICE),
    Wrapper("an Aave Pendle adapter", ("PENDLE_PRINCIPAL_TOKEN()",), (ASSET_LEG,)),
    Wrapper("an Aave fixed price", ("price()", "ACL_MANAGER()"), ()),
    _two_legs("ASSET_TO_PEG()", "PEG_TO_BASE()"),
    _two_legs("ASSET_TO_PEG()", "BASE_TO_PEG()"),
    _compound("two-leg feed", Time.ONE_LEG, "priceFeedA()", "priceFeedB()"),
    _compound("WBTC feed", Time.ONE_LEG, "WBTCToBTCPriceFeed()", "BTCToUSDPriceFeed()"),
    _compound("wstETH feed", Time.PASSED_ON, "stETHtoETHPriceFeed()", "wstETH()"),
    _compound("vault feed", Time.PASSED_ON, "underlyingPriceFeed()", "rateProvider()"),
    _compound("rescaled or rate-based feed", Time.PASSED_ON, "underlyingPriceFeed()"),
    Wrapper("a Compound constant price", ("constantPrice()",), (), Time.BLOCK, "latestRoundData()"),
    Wrapper("a Morpho oracle", ("SCALE_FACTOR()",), _MORPHO_LEGS, price="price()"),
)
_PROBES = tuple(dict.fromkeys(getter for wrapper in WRAPPERS for getter in wrapper.known_by))
# A contract that answers this answers anything, so its answers prove nothing.
NONSENSE = "noContractHasThisFunction()"


def probes(contract: str) -> list[Call]:
    return [call(contract, getter) for getter in (NONSENSE, *_PROBES)]


def answer_to(contract: str, getter: str, answers: Answers) -> bytes | None:
    """None unless the contract really has the getter. `answers` must cover `probes`."""
    answer = answers.get(call(contract, getter))
    return answer if answer and answer != answers.get(call(contract, NONSENSE)) else None


def recognise(contract: str, answers: Answers) -> Wrapper | None:
    has = {getter for getter in _PROBES if len(answer_to(contract, getter, answers) or b"") == 32}
    return next((wrapper for wrapper in WRAPPERS if has.issuperset(wrapper.known_by)), None)


def leg_calls(contract: str, wrapper: Wrapper) -> list[Call]:
    return [call(contract, leg) for leg in wrapper.legs]


def legs_of(contract: str, wrapper: Wrapper, answers: Answers) -> dict[str, str]:
    """The contract behind each leg that is in use."""
    found = {leg: answers.get(call(contract, leg)) for leg in wrapper.legs}
    return {leg: to for leg, answer in found.items() if uint(answer) and (to := address(answer))}


def leg_name(contract: str, leg: str) -> str:
    """As RECONFIGURED names it."""
    return f"{leg.removesuffix('()')} of {contract[:10]}"
