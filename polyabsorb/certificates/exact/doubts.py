"""The checks of a proof by chambers that fail, all gathered, so that its author can mend those."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from polyabsorb.certificates.exact.points import Undecided
from polyabsorb.certificates.fields import Invalid


class Doubts:
    """`reason` is why the first false check is false; it stays None if all were only undecided."""

    def __init__(self) -> None:
        self.vertices: list[int] = []
        """Those that may be outside their chamber, or may not lead along their normal."""
        self.crossings: list[int] = []
        """Those whose holders may not hold their vertex."""
        self.reason: str | None = None

    def __len__(self) -> int:
        return len(self.vertices) + len(self.crossings)

    def about_vertex(self, vertex: int) -> AbstractContextManager[None]:
        return self._noting(self.vertices, vertex)

    def about_crossing(self, crossing: int) -> AbstractContextManager[None]:
        return self._noting(self.crossings, crossing)

    @contextmanager
    def _noting(self, doubted: list[int], number: int) -> Iterator[None]:
        try:
            yield
        except Undecided:
            doubted.append(number)
        except Invalid as failure:
            doubted.append(number)
            self.reason = self.reason or str(failure)


class Doubted(Invalid):
    def __init__(self, doubts: Doubts) -> None:
        unclear = "a cycle has no single fixed point, or a holder or a normal is degenerate"
        super().__init__(doubts.reason or unclear)
        self.doubts = doubts
