"""The inner loop of a large lattice search, compiled."""

import numpy as np

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.runtime.compiled import kernel


@kernel
def largest_sums(left: Ints, left_rows: Ints, right: Ints, right_rows: Ints) -> Ints:
    """``(left[left_rows] + right[right_rows]).max(axis=1)`` without the large temporaries."""
    result = np.empty(len(left_rows), np.int64)
    for pair in range(len(left_rows)):
        i, j = left_rows[pair], right_rows[pair]
        best = left[i, 0] + right[j, 0]
        for k in range(left.shape[1]):
            best = max(best, left[i, k] + right[j, k])
        result[pair] = best
    return result
