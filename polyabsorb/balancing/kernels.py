"""The loops of `loops`, compiled for int64 and float64."""

from typing import Any

from numba.extending import overload

from polyabsorb.balancing import loops
from polyabsorb.runtime.compiled import kernel

# Sums may be reordered, which lets them use vector instructions; NaN and infinity still spread.
_REORDERED: Any = {"fastmath": {"reassoc"}}


@overload(loops.inner, jit_options=_REORDERED, strict=False)
def _inner(a: Any, i: Any, b: Any, j: Any) -> Any:
    def compiled(a: Any, i: int, b: Any, j: int) -> Any:
        total = a.dtype.type(0)
        for k in range(a.shape[1]):
            total += a[i, k] * b[j, k]
        return total

    return compiled


@overload(loops.distance_squared, jit_options=_REORDERED, strict=False)
def _distance_squared(a: Any, i: Any, j: Any) -> Any:
    def compiled(a: Any, i: int, j: int) -> Any:
        total = a.dtype.type(0)
        for k in range(a.shape[1]):
            gap = a[i, k] - a[j, k]
            total += gap * gap
        return total

    return compiled


@overload(loops.add, strict=False)
def _add(a: Any, i: Any, sign: Any, b: Any, j: Any) -> Any:
    def compiled(a: Any, i: int, sign: int, b: Any, j: int) -> None:
        for k in range(a.shape[1]):
            a[i, k] += sign * b[j, k]

    return compiled


two_parts = kernel(loops.two_parts)
many_parts = kernel(loops.many_parts)
