"""Size limits. Each has a name that its error quotes and a row in docs/limits.md."""

import math
import os
from dataclasses import dataclass

from polyabsorb.errors import InputError, LimitError

_GIGABYTE = 10**9

BYTES_PER_NUMBER = 400
"""For tables that may hold fractions: about 130 bytes each, and working copies."""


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
                what + f": {shown} is past the limit {self.name} = {self.most:,}", self.name
            )


class MemoryLimit:
    """The memory that any one table or search may take. Each caller estimates its own bytes."""

    name = "max-memory"
    variable = "POLYABSORB_MEMORY_GB"
    default = 8_000_000_000

    @property
    def most(self) -> int:
        """Bytes. Read at each use, so that a running session can change the variable."""
        asked = os.environ.get(self.variable, "").strip()
        if not asked:
            return self.default
        try:
            most = float(asked) * _GIGABYTE
        except ValueError:
            most = math.nan
        if not 1 <= most < 2**63:
            raise InputError(f"{self.variable} must be a positive number of GB, not {asked!r}")
        return round(most)

    def check(self, needed: float, what: str) -> None:
        """Refuse `what`, a noun phrase, if its `needed` bytes are past the limit."""
        if needed > self.most:
            shown = f"about {_gigabytes(needed)}" if needed < 10**18 else "more than 10^9 GB"
            raise self.error(f"{what} would need {shown}")

    def error(self, cause: str) -> LimitError:
        """The refusal, for a caller that cannot tell how much it would have needed."""
        limit = f"{self.name} = {_gigabytes(self.most)}"
        return LimitError(f"{cause}; the limit is {limit} (set by {self.variable})", self.name)


def _gigabytes(count: float) -> str:
    return f"{count / _GIGABYTE:,.0f} GB" if count >= 10**11 else f"{count / _GIGABYTE:.3g} GB"


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


MAX_MEMORY = MemoryLimit()

# Numbers and vector sets
MAX_DIGITS = Limit("max-digits", 4_000)
MAX_EXPONENT = Limit("max-exponent", 4_000)
MAX_MAGNITUDE = Limit("max-magnitude", 100)
MAX_DIMENSION = Limit("max-dimension", 10_000)
MAX_VECTORS = Limit("max-vectors", 20_000)
MAX_ENTRIES = Limit("max-entries", 2_000_000)
MAX_RANK = Limit("max-rank", 200)
MAX_FLATS = Limit("max-flats", 200_000)
