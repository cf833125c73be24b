"""HTML templates. Everything is escaped, and no page loads anything from elsewhere."""

from jinja2 import Environment, PackageLoader

from ..core import words

_environment = Environment(
    loader=PackageLoader(__name__, "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_environment.filters.update(
    duration=words.duration, percent=words.percent, price=words.price, timestamp=words.timestamp
)


def render(template: str, **values: object) -> str:
    return _environment.get_template(template).render(values)
