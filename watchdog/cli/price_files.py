"""Reads the price files that `replay` and `cadence` are given, each as its flags say."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from statistics import median_low
from typing import Any, NamedTuple

from ..core.rules import FeedRule
from ..errors import InputError
from ..tables.scale import implied_decimals, sampled, unscaled
from ..tables.series import Layout, Series, read_series
from .output import notice
from .progress import progress
from .reference_options import PREFIX, options_by_file

_LAYOUT_FLAGS = (
    "time_column",
    "price_column",
    "timezone",
    "decimals",
    "date_order",
    "decimal_mark",
)


class PriceFile(NamedTuple):
    path: Path
    layout: Layout
    series: Series


def read_feed(path: Path, flags: Mapping[str, Any], rule: FeedRule) -> PriceFile:
    """`flags` are the command's parameters."""
    return _read(path, _layout(flags, "", rule))


def read_references(
    paths: Sequence[Path], flags: Mapping[str, Any], order: Sequence[str], rule: FeedRule
) -> list[PriceFile]:
    layouts = [_layout(own, PREFIX, rule) for own in options_by_file(flags, order)]
    seen = set()
    for path, layout in zip(paths, layouts, strict=True):
        if (path.resolve(), layout) in seen:
            raise InputError(f"{path}: is given twice as --reference, so it would vote twice")
        seen.add((path.resolve(), layout))
    return list(map(_read, paths, layouts))


def require_same_scale(*files: PriceFile) -> None:
    """Refuses a file of whole numbers that are far above the prices in another."""
    usual = [median_low(update.price for update in sampled(file.series.updates)) for file in files]
    for (path, layout, series), price in zip(files, usual, strict=True):
        decimals = implied_decimals(price, min(usual)) or 0
        if series.may_be_raw and decimals >= 3:
            beside, flag = f"the other file's {min(usual):f}", f"{layout.flag_prefix}decimals"
            raise InputError(f"{path}: {unscaled(price, beside, decimals, flag)}")


def _layout(flags: Mapping[str, Any], prefix: str, rule: FeedRule) -> Layout:
    return Layout(
        **{name: flags[prefix + name] for name in _LAYOUT_FLAGS},
        where=tuple(flags[f"{prefix}where"] or ()),
        peg=rule.peg if isinstance(rule.peg, Decimal) else None,
        flag_prefix="--" + prefix.replace("_", "-"),
    )


def _read(path: Path, layout: Layout) -> PriceFile:
    with progress("Reading prices") as advance:
        series = read_series(path, layout, advance)
    for line in series.notices:
        notice(f"{path}: {line}")
    return PriceFile(path, layout, series)
