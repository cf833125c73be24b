from typing import Annotated

from ..errors import InputError
from .options import Rules, option
from .output import notice, say


def validate(
    rules: Rules,
    online: Annotated[
        bool, option("Also try the endpoints, contracts, feeds and sources.", "--online")
    ] = False,
) -> None:
    """Check rules. Exit 0 if they are good, or 3."""
    from ..rulebook.load import load

    book = load(rules)
    for line in book.notices:
        notice(line)
    if online:
        import asyncio

        from ..agent.audit import audit
        from ..clock import Clock

        problems, notices = asyncio.run(audit(book, Clock()))
        for line in notices:
            notice(line)
        if problems:
            raise InputError("\n".join(problems))
    say(
        f"OK: {len(book.feeds())} feed(s) on {len(book.chains)} chain(s), "
        f"{len(book.references)} reference(s), {len(book.receivers)} receiver(s)"
    )
