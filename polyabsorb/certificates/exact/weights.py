"""A target as a sum of given edges, in doubles with a proved error.

The last axis numbers the problems. LAPACK is slow on such small ones, and BLAS would start threads
of its own beside ours.
"""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.certificates.exact.hull import FLOAT_ERROR

_PARALLEL = 1e-13
"""A unit vector this close to a span is tried as lying in it. That is only a guess."""


def near_weights(edges: Floats, targets: Floats) -> tuple[Floats, Floats, Floats]:
    """Near-solutions λ of λ·edges = target, bounds on Σ|λ − the true λ|, and axes of the span.

    Edges and targets have norms of at most about 1, and errors of at most 3·FLOAT_ERROR. For a
    near-inverse R with ‖edges·R − 1‖ < 1/2 the edges are independent, and a target in their span
    has ‖λ − the true λ‖ ≤ 2‖R‖·‖residual‖. Elsewhere the bound is infinite.
    """
    count = len(edges)
    with np.errstate(all="ignore"):
        axes, inverses = _orthogonalised(edges)
        weights = np.einsum("ai,kai->ki", targets, inverses)
        size_of_inverse = norms(norms(inverses))
        misfit = norms(norms(np.einsum("jai,kai->jki", edges, inverses) - np.eye(count)[..., None]))
        residual = norms(targets - np.einsum("ki,kai->ai", weights, edges))
        residual += 3 * FLOAT_ERROR * (1 + np.abs(weights).sum(axis=0))
        sound = misfit + 3 * FLOAT_ERROR * count * size_of_inverse < 0.4
        error = np.where(sound, 2 * count * size_of_inverse * residual + FLOAT_ERROR, np.inf)
    return np.where(sound, weights, 0), error, axes


def norms(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...ai,...ai->...i", vectors, vectors))


def _orthogonalised(edges: Floats) -> tuple[Floats, Floats]:
    """Orthonormal rows of the same span, and the columns of near-inverses."""
    count, size, problems = edges.shape
    identities = np.broadcast_to(np.eye(count)[..., None], (count, count, problems))
    rows = np.concatenate([edges, identities], axis=1)
    axes = rows[:, :size]
    for k, row in enumerate(rows):
        for _ in range(2 * bool(k)):  # Twice, as a nearly dependent edge cancels.
            row -= np.einsum("ji,jai->ai", np.einsum("jai,ai->ji", axes[:k], axes[k]), rows[:k])
        row /= norms(axes[k])
    return axes, np.einsum("jai,jki->kai", axes, rows[:, size:])


def parallel_letters(units: Floats, spans: Floats, errors: Floats) -> Bools:
    """(n, count) the vectors that seem to be kept by each of the projections `spans`."""
    probes = np.random.default_rng(0).standard_normal((2, units.shape[1]))
    across = probes[..., None] - np.einsum("pa,abi->pbi", probes, spans)
    kept = np.ones((len(units), spans.shape[-1]), dtype=bool)
    heights = np.empty(kept.shape)  # Reused, as it is the checker's largest array.
    for probe in across:
        np.einsum("ta,ai->ti", units, probe, out=heights)
        kept &= np.abs(heights, out=heights) < _PARALLEL + errors / 100
    return kept
