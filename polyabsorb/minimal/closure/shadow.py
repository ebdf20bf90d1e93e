"""A cheap test that spares most images theirs: is π_t v a vertex of the shadow π_t P?

If it is not, π_t v ± t is a mix of other points' images, which are tested in their turn. This LP
starts from v's neighbours and takes about two pivots, where one for the image takes a dozen.
"""

import math

from polyabsorb.minimal.closure.elimination import solve
from polyabsorb.minimal.closure.gauge import Basis, factor_rows
from polyabsorb.minimal.closure.wide import Wides, add_product, copy, dot, excess, narrow, wide
from polyabsorb.runtime.compiled import helper

_LEAST_STEP = 1e-9
"""Of the slope. Replacing a row that holds less of the vector would leave a thin basis."""
_CLEAR_MIX = 0.99
"""A heavier holder may have v's own shadow. Each of the two would then rely on the other."""


@helper
def look_along(basis: Basis, rank: int, vector: Wides, point: Wides) -> None:
    """Make the vector the flat's last row, so that `locate` with rank − 1 works in the shadow.

    It replaces the row whose weight ends first as the point slides along the vector, inwards.
    """
    rows, weights, steps = basis.rows, basis.weights, basis.steps
    leaving, least, slope = rank - 1, math.inf, 0.0
    if factor_rows(basis) > 0:
        solve(basis.lu, basis.order, point, weights)
        solve(basis.lu, basis.order, vector, steps)
        for k in range(rank):
            slope += math.copysign(1.0, narrow(weights[k])) * narrow(steps[k])
        for k in range(rank):
            step = math.copysign(1.0, slope * narrow(weights[k])) * narrow(steps[k])
            if step > _LEAST_STEP * abs(slope) and abs(narrow(weights[k])) < least * step:
                leaving, least = k, abs(narrow(weights[k])) / step
    copy(rows[rank - 1], rows[leaving])
    basis.nodes[leaving], basis.elements[leaving] = basis.nodes[rank - 1], basis.elements[rank - 1]
    copy(vector, rows[rank - 1])


@helper
def spares_images(basis: Basis, rank: int, vector: Wides, point: Wides, near: float) -> bool:
    """For a point whose shadow the basis holds: whether its images need no test.

    That is so if the shadow is a true mix, or if they lie between the point and its holders.
    """
    heaviest, theirs = 0.0, wide(0.0)
    for k in range(rank - 1):
        heaviest = max(heaviest, narrow(basis.weights[k]))
        theirs = add_product(theirs, basis.weights[k], dot(basis.rows[k], vector))
    own, square = dot(point, vector), dot(vector, vector)
    if narrow(own) < 0:
        own, theirs = -own, -theirs
    room = min(excess(own, square), excess(-theirs, square))
    return heaviest < _CLEAR_MIX or room > -near * narrow(square)
