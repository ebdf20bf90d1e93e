"""Names for the array types used in annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Exact = NDArray[Any]
"""Python integers or fractions in an object array, or int64 where that is proved to fit."""
