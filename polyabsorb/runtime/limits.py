"""Size limits. Each has a name that its error quotes and a row in docs/limits.md."""

import os
from dataclasses import dataclass

from polyabsorb.errors import LimitError


@dataclass(frozen=True)
class Limit:
    """The largest accepted value of one quantity."""

    name: str
    most: int

    def check(self, value: float, what: str) -> None:
        """Refuse `value` if it is past the limit; `what` says what was counted, and where."""
        if value > self.most:
            shown = f"{int(value):,}" if value < 10**15 else "more than 10^15"
            raise LimitError(
                f"{what}: {shown} is past the limit {self.name} = {self.most:,}", self.name
            )


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


# Numbers and vector sets
MAX_DIGITS = Limit("max-digits", 4_000)
MAX_EXPONENT = Limit("max-exponent", 4_000)
MAX_MAGNITUDE = Limit("max-magnitude", 100)
MAX_DIMENSION = Limit("max-dimension", 10_000)
MAX_VECTORS = Limit("max-vectors", 20_000)
MAX_ENTRIES = Limit("max-entries", 2_000_000)
MAX_RANK = Limit("max-rank", 200)
MAX_FLATS = Limit("max-flats", 200_000)
