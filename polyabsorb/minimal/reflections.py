"""A symmetric hull as few constraints: the points of one fundamental domain, and their reflections.

Let the reflections s_1 … s_N in the domain's walls be a reduced word for the longest element of the
group that they generate. Going from a point to anywhere between it and its image under s_1, then
s_2 and so on, covers the hull of its orbit. (Kaibel and Pashkovich, *Constructing extended
formulations from reflection relations*, 2011.)
"""

import numpy as np

from polyabsorb.arithmetic.arrays import Floats

_SAME = 1e-9
"""Entries of symmetries that differ at all differ by far more."""


class FundamentalDomain:
    """The cone of a generic direction between the mirrors of a finite orthogonal group.

    `word` holds the unit normals of s_1 … s_N, which point into the cone. `keepers` are the
    elements that map the cone to itself: one from each coset of the reflections' subgroup.
    """

    def __init__(self, matrices: Floats) -> None:
        rank = matrices.shape[1]
        pole = np.random.default_rng(0).standard_normal(rank)
        is_involution = np.abs(matrices - matrices.transpose(0, 2, 1)).max(axis=(1, 2)) < _SAME
        mirrors = matrices[is_involution & (np.rint(matrices.trace(axis1=1, axis2=2)) == rank - 2)]
        roots = (np.eye(rank) - mirrors) @ pole
        roots /= np.linalg.norm(roots, axis=1, keepdims=True)
        walls = roots[(mirrors @ pole @ roots.T < 0).sum(axis=1) == 1]
        word, image = [], -pole
        for _ in roots:  # From the opposite cone, the way home crosses every mirror once.
            word.append(walls[(walls @ image).argmin()])
            image = image - 2 * (image @ word[-1]) * word[-1]
        self.word = np.reshape(word, (len(roots), rank))
        self.keepers = matrices[(matrices @ pole @ walls.T > 0).all(axis=1)]

    def images_of(self, points: Floats) -> Floats:
        """All their images under the group that lie in the cone, some perhaps more than once."""
        for root in self.word:
            points = points - 2 * np.outer(np.minimum(points @ root, 0), root)
        return np.concatenate(points @ self.keepers.transpose(0, 2, 1))
