"""The only use of Qhull."""

from scipy.spatial import ConvexHull, QhullError

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.errors import NumericalError

__all__ = ["ConvexHull", "convex_hull"]


def convex_hull(points: Floats, *attempts: str) -> ConvexHull:
    """The hull of points that span two or more dimensions; NumericalError if Qhull fails.

    Each attempt is a string of Qhull's options, and the first that works counts.
    """
    for options in attempts or [None]:
        try:
            return ConvexHull(points, qhull_options=options)
        except (QhullError, ValueError) as error:
            if "insufficient memory" in str(error):
                raise MemoryError from None
            cause = str(error).splitlines()[0]
    raise NumericalError(f"Qhull failed ({cause})")
