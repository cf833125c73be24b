"""The settings of a reference and of its sources."""

from decimal import Decimal
from typing import Self

from pydantic import model_validator

from ..config.section import ALERTS_HELP, AlertLevels, Section, setting
from ..config.values import (
    Address,
    Amount,
    Count,
    Duration,
    Interval,
    Name,
    Positive,
    Secret,
    Threshold,
    Url,
)
from ..core.rules import Method

USUAL_FLASH = 30


def usual_outlier(is_usd_pegged: bool) -> Decimal:
    return Decimal("0.0025" if is_usd_pegged else "0.01")


class ReferenceSettings(Section):
    poll: Interval | None = setting(None, "The time between quotes. Default: each venue's own.")
    max_age: Interval | None = setting(None, "Older quotes are dropped. Default: each venue's own.")
    min_sources: Count | None = setting(None, "The quotes needed. Default: more than half.")
    method: Method = setting("weighted_median", "`weighted_median`, `trimmed_mean` or `mean`.")
    outlier: Threshold | None = setting(
        None, "Quotes further from the median are dropped. Default: 0.25% for a USD peg, else 1%."
    )
    max_spread: Threshold | None = setting(
        None, "The widest range of the remaining quotes. Default: 2 x `outlier`."
    )
    flash: Duration | None = setting(
        None, "How long a move beyond `outlier` must last. Default: 30s if any source is a venue."
    )
    min_volume: Positive | None = setting(None, "The default `min_volume` of its sources.")
    min_price: Positive | None = setting(None, "Quotes below this are dropped.")
    max_price: Positive | None = setting(None, "Quotes above this are dropped.")
    down_after: Duration | None = setting(
        None, "REFERENCE_DOWN fires after this long without a price. Default: 8 polls, up to 15m."
    )
    alerts: AlertLevels = setting({}, ALERTS_HELP)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.min_price and self.max_price and self.min_price >= self.max_price:
            raise ValueError("`min_price` is not below `max_price`")
        return self


class SourceSettings(Section):
    type: str = setting(..., "A venue, a kind of pool, `http`, `feed` or `reference`.")
    name: Name | None = setting(None, "Its label. Default: its type and symbol.")
    weight: Positive = setting(1, "Its share of the vote.")
    max_age: Interval | None = setting(None, "Overrides the reference's.")
    invert: bool = setting(False, "Use 1 / price. This comes before `multiply` and `divide`.")
    multiply: Name | None = setting(None, "A reference to multiply by.")
    divide: Name | None = setting(None, "A reference to divide by.")

    def label(self) -> str:
        return self.type


class FeedSource(SourceSettings):
    feed: Name = setting(..., "A watched feed, as `oracle:feed`.")

    def label(self) -> str:
        return self.feed


class ReferenceSource(SourceSettings):
    reference: Name = setting(..., "Another reference.")

    def label(self) -> str:
        return f"reference:{self.reference}"


class PoolSource(SourceSettings):
    chain: Name = setting(..., "The name of its chain, which needs no oracle.")
    pool: Address = setting(..., "The pool's address.")
    token: Address = setting(..., "The token to price. The price is in the pool's other token.")
    window: Interval = setting("10m", "The time to average over.")
    min_depth: Amount | None = setting(
        None,
        "The least of the other token that it must take to move the price 1%. "
        "Default: one whole token of the cheaper kind.",
    )

    def label(self) -> str:
        return f"{self.type}:{self.pool[:10]}"


class FetchedSource(SourceSettings):
    poll: Interval | None = setting(None, "Overrides the reference's.")
    min_volume: Positive | None = setting(
        None, "The least 24 h volume: in the base asset, or for CoinGecko the quote currency."
    )
    max_book_spread: Threshold | None = setting(None, "The widest gap between bid and ask.")


class VenueSource(FetchedSource):
    symbol: Name = setting(..., "The venue's own name for the market.")
    base_url: Url | None = setting(None, "Replaces the venue's address.")
    api_key: Secret = setting("", "For CoinGecko, Pyth and IFÁ.")

    def label(self) -> str:
        return f"{self.type}:{self.symbol if len(self.symbol) < 60 else self.symbol[:10]}"
