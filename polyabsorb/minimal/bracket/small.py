"""Arithmetic on short vectors, for kernels. An affine map is the images of the axes, then of 0."""

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.runtime.compiled import helper


@helper
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@helper
def scale_into(source: Floats, factor: float, out: Floats) -> None:
    for k in range(len(source)):
        out[k] = source[k] * factor


@helper
def multiply(matrix: Floats, vector: Floats, factor: float, out: Floats) -> None:
    for a in range(len(out)):
        total = 0.0
        for b in range(len(vector)):
            total += matrix[a, b] * vector[b]
        out[a] = total * factor


@helper
def apply(affine: Floats, point: Floats, push: float, out: Floats) -> None:
    """The map's linear part, plus `push` times its shift."""
    for a in range(len(point)):
        total = push * affine[len(point), a]
        for b in range(len(point)):
            total += point[b] * affine[b, a]
        out[a] = total


@helper
def compose(later: Floats, earlier: Floats, spare: Floats, out: Floats) -> None:
    """`out` may be either of the maps."""
    rank = out.shape[1]
    for k in range(rank + 1):
        apply(later, earlier[k], 1.0 if k == rank else 0.0, spare[k])
    for k in range(rank + 1):
        for a in range(rank):
            out[k, a] = spare[k, a]
