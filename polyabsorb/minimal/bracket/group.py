"""The symmetries of a part as arrays, in which a kernel can multiply without a table."""

from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.runtime.compiled import helper
from polyabsorb.vectors.symmetry import Symmetries


class Group(NamedTuple):
    """Element 0 is the identity, and element `len(matrices) // 2` is −1."""

    matrices: Floats  # (order, d, d) acting on columns
    letters: Ints  # (order, 2n) the image of each letter; 2t is t, and 2t + 1 is −t
    inverses: Ints
    base: Ints  # letters whose images determine an element
    salt: Ints  # (d, 2n) summed over the images of `base`, it gives an element's key
    keys: Ints  # in rising order
    elements: Ints  # the one with each key


def group_of(symmetries: Symmetries) -> Group:
    forward = 2 * symmetries.images.astype(np.int32) + (symmetries.signs < 0)
    letters = np.stack([forward, forward ^ 1], axis=2).reshape(len(forward), -1)
    base = 2 * symmetries.base
    salt = np.random.default_rng(0).integers(2**56, size=(len(base), letters.shape[1]))

    def keys_of(maps: Ints) -> Ints:
        return salt[np.arange(len(base)), maps[:, base]].sum(axis=1)

    elements = np.argsort(keys_of(letters))
    keys = keys_of(letters)[elements]
    inverses = elements[np.searchsorted(keys, keys_of(np.argsort(letters, axis=1)))]
    return Group(symmetries.matrices, letters, inverses, base, salt, keys, elements)


@helper
def composed(group: Group, outer: int, inner: int) -> int:
    """The element that applies `inner`, then `outer`."""
    key = 0
    for k in range(len(group.base)):
        key += group.salt[k, group.letters[outer, group.letters[inner, group.base[k]]]]
    low, high = 0, len(group.keys)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if group.keys[middle] <= key else (low, middle)
    return group.elements[low]


@helper
def negated(group: Group, element: int) -> int:
    order = len(group.keys)
    return (element + order // 2) % order
