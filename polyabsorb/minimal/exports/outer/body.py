"""What the exports need of a minimal set that has been found."""

from typing import Protocol

from polyabsorb.arithmetic.arrays import Exact, Floats
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import Symmetries


class Body(Protocol):
    """The minimal set of one orthogonal part, in the coordinates and lengths of its frame."""

    @property
    def frame(self) -> Frame: ...

    @property
    def group(self) -> Symmetries:
        """Its elements are rational."""

    @property
    def orbit_points(self) -> Floats:
        """Their images under the group are the vertices. An orbit may come more than once."""

    def decimal_points(self) -> Exact:
        """The same as Decimals, right to at least 25 digits."""
