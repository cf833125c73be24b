from typing import Annotated

from ..errors import InputError
from .options import Rules, duration, option
from .output import COULD_NOT_TELL, table


def test_alert(
    rules: Rules,
    receiver: Annotated[list[str] | None, option("Only this receiver.", metavar="NAME")] = None,
    keep_open: Annotated[
        str, option("Wait this long before resolving, so that a phone can ring.", metavar="D")
    ] = "0s",
) -> int:
    """Send a labelled test message through each receiver. Exit 3 if one fails."""
    import asyncio

    from ..clock import Clock
    from ..config.validation import suggestion
    from ..delivery.trial import try_receivers
    from ..rulebook.load import load

    book = load(rules)
    if not book.receivers:
        raise InputError(f"{rules[0]}: there are no `receivers` to test")
    for name in set(receiver or ()) - book.receivers.keys():
        raise InputError(f"there is no receiver `{name}`{suggestion(name, book.receivers)}")
    chosen = {name: book.receivers[name] for name in receiver or book.receivers}
    faults = asyncio.run(try_receivers(chosen, duration("--keep-open", keep_open), Clock()))
    table(
        (name, chosen[name].type, f"FAILED: {fault}" if fault else "ok")
        for name, fault in faults.items()
    )
    return COULD_NOT_TELL if any(faults.values()) else 0
