"""HTML templates. Everything is escaped, and no page loads anything from elsewhere."""

from decimal import ROUND_DOWN, Decimal

from jinja2 import Environment, PackageLoader

from ..core import words


def share(ratio: str) -> str:
    """As a percentage that is rounded down, so that only a perfect record reads 100%."""
    return words.exact((Decimal(ratio) * 100).quantize(Decimal("0.01"), ROUND_DOWN)) + "%"


def amount(number: str) -> str:
    return words.exact(Decimal(f"{Decimal(number):.4g}"))


def minute(time: float) -> str:
    return words.timestamp(time)[:16].replace("T", " ")


_environment = Environment(
    loader=PackageLoader(__name__, "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_environment.filters.update(
    duration=words.duration,
    percent=words.percent,
    price=words.price,
    timestamp=words.timestamp,
    amount=amount,
    share=share,
    minute=minute,
    feed_page=words.feed_page,
)


def render(template: str, **values: object) -> str:
    return _environment.get_template(template).render(values)
