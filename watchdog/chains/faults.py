"""Why a node refused. Its wording only hints at which experiment to try first."""

import re
from enum import Enum, auto


class Fault(Enum):
    THROTTLED = auto()
    BEHIND = auto()
    TOO_LARGE = auto()
    REVERTED = auto()
    TIMEOUT = auto()
    UNREACHABLE = auto()
    # It serves recent blocks, but not the old ones asked for.
    PRUNED = auto()
    OTHER = auto()


# In order: rate limits also say "exceeded", and two lag messages also say "block range".
_WORDING = (
    (Fault.REVERTED, r"revert|invalid opcode|invalidfeopcode|invalid jump|stack underflow"),
    (Fault.THROTTLED, r"rate.?limit|rate exceeded|request limit|too many requests|per second"),
    (Fault.OTHER, r"unauthorized|api key|authenticate"),
    (
        Fault.BEHIND,
        r"beyond (current head|latest)|header not found|block not found|unknown block|"
        r"could not find block|after last accepted|still syncing|blockoutofrange|"
        r"out of range|precondition failed",
    ),
    (
        Fault.TOO_LARGE,
        r"range|too large|too big|too many|more than \d|size exceed|exceeds|out of gas|"
        r"outofgas|gas limit|timeout",
    ),
)
_STATED_RANGE = re.compile(
    r"(?:up to a|limited to a|ranges over|block range:?|limit, narrow your filter:) ([\d,]+)(k?)\b"
)


class NodeError(Exception):
    def __init__(
        self,
        message: str,
        fault: Fault = Fault.OTHER,
        retry_after: float | None = None,
        status: int | None = None,
    ) -> None:
        """`status` is that of the HTTP reply, where the node answered with a refusal."""
        super().__init__(message)
        self.fault = fault
        self.retry_after = retry_after
        self.status = status
        # What a call reverted with, in whatever form the node gave it.
        self.data: object = None

    @property
    def is_general(self) -> bool:
        """Whether any other request would have failed too, so that asking for less is no use."""
        return self.fault in (Fault.THROTTLED, Fault.UNREACHABLE)

    @property
    def may_be_about_size(self) -> bool:
        """Some providers refuse a large request as a rate limit, however long one waits."""
        return self.fault is Fault.THROTTLED and not self.retry_after

    @property
    def is_transient(self) -> bool:
        """Whether the same request may work later, so that it tells nothing of what is served."""
        return self.is_general or self.fault is Fault.BEHIND or (self.status or 500) >= 500


def classify(message: str, status: int = 200) -> Fault:
    if status == 429:
        return Fault.THROTTLED
    for fault, wording in _WORDING:
        if re.search(wording, message, re.IGNORECASE):
            return fault
    return Fault.TOO_LARGE if status == 413 else Fault.OTHER


def stated_range(message: str) -> int | None:
    """The block range that a refusal says would be allowed."""
    match = _STATED_RANGE.search(message.lower())
    digits = match[1].replace(",", "") if match else ""
    return int(digits) * (1000 if match and match[2] else 1) if digits else None
