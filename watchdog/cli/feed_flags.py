"""One feed's rule for `replay` and `cadence`: from flags, from rules, or flags over rules."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from ..config.feed import NO_MARKET, FeedSettings
from ..config.validation import message_of, suggestion
from ..core.alerts import Place
from ..core.market import FX, Market
from ..core.rules import FeedRule
from ..errors import InputError


def feed_rule(
    rules: list[Path] | None, subject: str | None, fallback: str, flags: Mapping[str, str | None]
) -> FeedRule:
    given = {name: value for name, value in flags.items() if value is not None}
    schedule = given.pop("market", None)
    settings = _parse(given)
    if not rules:
        rule = settings.rule(subject or fallback, Place(feed=subject or fallback), "", None, None)
    else:
        from ..rulebook.load import load

        book = load(rules)
        feeds = {feed.subject: feed for feed in book.feeds()}
        if subject is None and len(feeds) > 1:
            raise InputError(f"--rules needs --feed SUBJECT{suggestion('', feeds)}")
        _, _, feed = book.find(subject or next(iter(feeds)))
        old = feeds[feed.subject]
        merged = feed.settings.model_copy(update={name: getattr(settings, name) for name in given})
        rule = merged.rule(old.subject, old.place, old.source, None, old.market)
    return rule if schedule is None else replace(rule, market=_market(schedule))


def _parse(given: Mapping[str, str]) -> FeedSettings:
    for name in given.keys() - FeedSettings.model_fields.keys():
        raise InputError(
            f"--set: unknown key `{name}`{suggestion(name, FeedSettings.model_fields)}"
        )
    try:
        settings = FeedSettings.model_validate(given)
    except ValidationError as error:
        faults = (": ".join([*map(str, f["loc"][:1]), message_of(f)]) for f in error.errors())
        raise InputError("\n".join(faults)) from None
    if isinstance(settings.peg, str):
        raise InputError(f"--peg takes a price such as 1, not {settings.peg!r}")
    return settings


def _market(text: str) -> Market | None:
    try:
        return None if text == NO_MARKET else Market(FX if text.lower() == "fx" else text)
    except ValueError as error:
        raise InputError(f"--market takes fx, always or a schedule: {error}") from None
