"""The upper bound by a superset: T's closure under its reflections, if that is finite.

T ⊂ T′ gives M_T ⊂ M_T′, and the minimal set of the closure is its zonotope.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.certificates.check_zonotope import vertex_norm_squared
from polyabsorb.certificates.fields import require
from polyabsorb.certificates.part import Part
from polyabsorb.runtime.budget import Budget

MOST_ROOTS = 2000


def closure_radius_squared(part: Part, budget: Budget, bits: int) -> Fraction:
    """Rounded up, to so many bits. Each orbit gets the length of its longest vector of T."""
    lengths: dict[tuple[Any, ...], Any] = {}
    for t in sorted(range(part.count), key=part.lengths_squared.__getitem__, reverse=True):
        waiting = [part.line_of(part.directions[t])]
        if waiting[0] in lengths:
            continue
        lengths[waiting[0]] = part.lengths_squared[t]
        while waiting:
            budget.check("closing the vectors under their reflections")
            root = np.array(waiting.pop(), dtype=object)
            products = part.inner(part.directions, root)
            for mirror in np.flatnonzero(products.astype(bool)):
                image = part.squares[mirror] * root - 2 * products[mirror] * part.directions[mirror]
                if (line := part.line_of(image)) not in lengths:
                    lengths[line] = part.lengths_squared[t]
                    waiting.append(line)
            require(len(lengths) <= MOST_ROOTS, f"the closure has over {MOST_ROOTS:,} lines")
    closure = Part(np.array(list(lengths), dtype=object), list(lengths.values()), part.weights)
    return vertex_norm_squared(closure).bounds(bits)[1]
