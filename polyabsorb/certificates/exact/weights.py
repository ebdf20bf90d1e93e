"""A target as a sum of given edges, in doubles with a proved error."""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.certificates.exact.hull import FLOAT_ERROR

_PARALLEL = 1e-13
"""A unit vector this close to a span is tried as lying in it. That is only a guess."""


def near_weights(edges: Floats, targets: Floats) -> tuple[Floats, Floats, Floats]:
    """Near-solutions λ of λ·edges = target, bounds on Σ|λ − the true λ|, and rows across the edges.

    Edges and targets have norms of at most about 1, and errors of at most 3·FLOAT_ERROR. For a
    near-inverse R with ‖edges·R − 1‖ < 1/2 the edges are independent, and a target in their span
    has ‖λ − the true λ‖ ≤ 2‖R‖·‖residual‖. Elsewhere the bound is infinite.
    """
    count, size = edges.shape[1:]
    with np.errstate(all="ignore"):
        axes, inverses = _orthogonalised(edges)
        weights = np.einsum("ia,iak->ik", targets, inverses)
        size_of_inverse = _norms(inverses)
        misfit = _norms(edges @ inverses - np.eye(count))
        residual = _norms((targets - np.einsum("ik,ika->ia", weights, edges))[:, None])
        residual += 3 * FLOAT_ERROR * (1 + np.abs(weights).sum(axis=1))
        sound = misfit + 3 * FLOAT_ERROR * count * size_of_inverse < 0.4
        error = np.where(sound, 2 * count * size_of_inverse * residual + FLOAT_ERROR, np.inf)
        across = np.eye(size) - axes.transpose(0, 2, 1) @ axes
    return np.where(sound[:, None], weights, 0), error, across


def _norms(matrices: Floats) -> Floats:
    return np.sqrt(np.einsum("iab,iab->i", matrices, matrices))


def _orthogonalised(edges: Floats) -> tuple[Floats, Floats]:
    """Orthonormal rows of the same span, and near-inverses. LAPACK is slow on such small ones."""
    count, size = edges.shape[1:]
    identities = np.broadcast_to(np.eye(count)[..., None], (count, count, len(edges)))
    rows = np.concatenate([edges.transpose(1, 2, 0), identities], axis=1)
    for k, row in enumerate(rows):
        for earlier in [*rows[:k]] * 2:  # Twice, as a nearly dependent edge cancels.
            row -= np.einsum("ai,ai->i", row[:size], earlier[:size]) * earlier
        row /= np.sqrt(np.einsum("ai,ai->i", row[:size], row[:size]))
    axes = np.ascontiguousarray(rows[:, :size].transpose(2, 0, 1))
    return axes, np.ascontiguousarray(np.einsum("kai,kbi->iab", rows[:, :size], rows[:, size:]))


def parallel_letters(units: Floats, across: Floats, errors: Floats) -> Bools:
    """(count, n) the vectors that seem to vanish under each of the projections `across`."""
    probe = np.random.default_rng(0).standard_normal((2, units.shape[1]))
    heights = np.abs(across @ probe[0] @ units.T) + np.abs(across @ probe[1] @ units.T)
    return heights < _PARALLEL + errors[:, None] / 100
