"""The claims of a proof that fail, all gathered, so that their author can mend just those."""

from collections.abc import Iterator
from contextlib import contextmanager

from polyabsorb.certificates.exact.points import Undecided
from polyabsorb.certificates.fields import Invalid

ITSELF = -1
"""In place of a vector, for the claim that a listed point is a vertex."""

Doubts = list[tuple[int, int]]
"""Pairs of a listed vertex and a vector; in a proof by chambers, also of a claim and 0."""


class Doubted(Invalid):
    def __init__(self, reason: str, doubts: Doubts) -> None:
        super().__init__(reason)
        self.doubts = doubts


class Ledger:
    """`reason` is why the first false claim is false; it stays None if all were only undecided."""

    def __init__(self) -> None:
        self.doubts: Doubts = []
        self.reason: str | None = None

    @contextmanager
    def claim(self, row: int, t: int) -> Iterator[None]:
        try:
            yield
        except Undecided:
            self.doubts.append((row, t))
        except Invalid as failure:
            self.doubts.append((row, t))
            self.reason = self.reason or str(failure)
