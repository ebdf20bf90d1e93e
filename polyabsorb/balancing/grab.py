"""The reordering step of Gradient Balancing (GraB; Lu, Guo and De Sa)."""

import numpy as np
from numpy.typing import ArrayLike

from polyabsorb.arithmetic.arrays import Ints
from polyabsorb.balancing.blocks import as_block, require_finite
from polyabsorb.balancing.greedy import balance
from polyabsorb.errors import InputError
from polyabsorb.vectors.vector_set import Vectors


def grab_order(
    gradients: Vectors, *, order: ArrayLike | None = None, mean: ArrayLike | None = None
) -> Ints:
    """The order of the samples for the next epoch.

    The centred gradients are signed greedily, in floating point, in the current order. Samples
    with +1 come first, as they were; those with −1 follow in reverse.

    Parameters
    ----------
    gradients : (n, d) array-like
        Row i is the gradient of sample i.
    order : (n,) permutation, optional
        The order of this epoch; 0, 1, … unless given.
    mean : (d,) array-like, optional
        What to centre by, such as the last epoch's mean; the mean of `gradients` unless given.

    Returns
    -------
    (n,) array
        A permutation of the samples.

    Examples
    --------
    >>> grab_order([[1], [1], [-1], [-1]]).tolist()
    [0, 2, 3, 1]
    """
    rows = as_block(gradients).floats()
    require_finite(rows, 0)
    if not len(rows):
        raise InputError("there are no gradients")
    visits = np.arange(len(rows)) if order is None else np.asarray(order)
    is_list = visits.ndim == 1 and visits.dtype.kind in "iu"
    if not is_list or not np.array_equal(np.sort(visits), np.arange(len(rows))):
        raise InputError(f"the order must hold each of 0 to {len(rows) - 1} once")
    centre = rows.mean(axis=0, dtype=float) if mean is None else as_block([mean]).floats()[0]
    if centre.shape != rows.shape[1:] or not np.isfinite(centre).all():
        raise InputError(f"the mean must be {rows.shape[1]} finite numbers")
    positive = balance(rows[visits] - centre).signs > 0
    return np.concatenate([visits[positive], visits[~positive][::-1]])
