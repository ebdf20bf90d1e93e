"""The minimal set of one orthogonal part, proved exactly."""

from abc import ABC, abstractmethod
from typing import Any

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates.exact.check import Facts, check_minimal
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame


class ExactPart(ABC):
    """Vertices are numbered as in `vertices`, and are in the frame's coordinates.

    Making one runs the checker on `record`, the part's "minimal" entry in a certificate, and raises
    `Invalid` if that objects. So `facts` are always proved.
    """

    def __init__(self, frame: Frame, record: dict[str, Any], budget: Budget) -> None:
        self.frame, self.part = frame, checker_part(frame)
        self.facts: Facts = check_minimal(self.part, record, budget)
        self.record = dict(record)

    @property
    @abstractmethod
    def vertices(self) -> Floats: ...

    @property
    @abstractmethod
    def orbits(self) -> Ints:
        """The first vertex of each vertex's orbit."""

    @abstractmethod
    def symmetry(self, vertex: int) -> Floats:
        """A symmetry that sends the first vertex of the orbit to this one."""

    @abstractmethod
    def coordinates(self, vertex: int) -> list[RootSum]:
        """Its coefficients on the frame's exact basis. May raise `TooLong`."""

    @abstractmethod
    def word(self, vertex: int, error: float) -> Word:
        """A word that ends within `error` · G of the vertex."""
