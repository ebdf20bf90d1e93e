"""The minimal set of one orthogonal part, proved exactly."""

from abc import ABC, abstractmethod
from typing import Any

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates.exact.check import Facts
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.words import Word
from polyabsorb.vectors.frame import Frame


class ExactPart(ABC):
    """Vertices are numbered as in `vertices`, and are in the frame's coordinates.

    `record` is the part's "minimal" entry in a certificate, and `facts` are what the checker has
    made of it. So they are always proved.
    """

    def __init__(self, frame: Frame, record: dict[str, Any], facts: Facts) -> None:
        self.frame, self.part = frame, checker_part(frame)
        self.record, self.facts = record, facts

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
