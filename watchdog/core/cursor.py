"""How far a chain's events have been read."""

from dataclasses import dataclass, field

from .memory import NEWS_SECONDS
from .observations import Head


@dataclass(frozen=True, slots=True)
class Cursor:
    number: int
    time: float
    hash: str = ""
    # Blocks up to here were mined before watching began.
    began: int = 0
    # The hash and log count of recent blocks that had logs, so that scans can overlap.
    seen: dict[int, tuple[str, int]] = field(default_factory=dict)

    def resume_at(self, head: Head, catch_up: float = NEWS_SECONDS) -> int:
        """The next block to read, skipping what a long downtime has made old news."""
        behind = head.time - self.time
        if behind <= catch_up:
            return self.number + 1
        recent = int((head.number - self.number) * catch_up / behind)
        return max(self.number + 1, head.number - recent)

    def time_of(self, block: int, head: Head) -> float:
        """Estimates a block's time without asking for it."""
        if head.number <= self.number:
            return head.time
        share = max(0, block - self.number) / (head.number - self.number)
        return self.time + share * (head.time - self.time)
